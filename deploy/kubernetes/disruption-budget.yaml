apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: heatplan
spec:
  maxUnavailable: 1
  # Both pods are unready while the database is away, which must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: heatplan
