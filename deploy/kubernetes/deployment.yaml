apiVersion: apps/v1
kind: Deployment
metadata:
  name: heatplan
spec:
  # A leader and a standby. They are alike, and settle through PostgreSQL which one leads.
  replicas: 2
  # A new version or new settings need all daemons stopped first. Events wait in Kafka meanwhile.
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: heatplan
  template:
    metadata:
      labels:
        app.kubernetes.io/name: heatplan
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # A Service named heatplan would add HEATPLAN_ variables, the prefix of the daemon's settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: heatplan
      containers:
        - name: heatplan
          image: heatplan
          args: [run, --config, /etc/heatplan/heatplan.toml]
          envFrom:
            - secretRef:
                name: heatplan
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          # Not /readyz: a restart mends neither the broker nor the database.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          # The board needs only the database, and planners need it most when something else has failed.
          readinessProbe:
            httpGet: {path: "/readyz?only=database", port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests:
              cpu: "1"
              memory: 1Gi
            # No CPU limit: throttling would eat into the solver's time.
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: settings, mountPath: /etc/heatplan, readOnly: true}
            - {name: tls, mountPath: /etc/heatplan-tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: settings
          configMap:
            name: heatplan
        - name: tls
          secret:
            secretName: heatplan-tls
            optional: true
            defaultMode: 0440
        - name: tmp
          emptyDir:
            sizeLimit: 64Mi
