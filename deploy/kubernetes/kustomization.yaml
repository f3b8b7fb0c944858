apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
labels:
  - pairs:
      app.kubernetes.io/name: heatplan
    includeSelectors: true
images:
  - name: heatplan
    newName: registry.example.com/heatplan
    newTag: 2.0.0
# The map's name carries a hash of the file, so changed settings restart the pods.
configMapGenerator:
  - name: heatplan
    files:
      - heatplan.toml
