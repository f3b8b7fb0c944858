apiVersion: v1
kind: Service
metadata:
  name: heatplan
spec:
  # Leader and standby both serve the board and the API.
  selector:
    app.kubernetes.io/name: heatplan
  ports:
    - name: http
      port: 8080
      targetPort: http
