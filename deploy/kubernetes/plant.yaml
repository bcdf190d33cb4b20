# A worker reads its plant file at the start. After a change: kubectl rollout restart deployment/monrisk
apiVersion: v1
kind: ConfigMap
metadata:
  name: monrisk-plant
  labels: { app.kubernetes.io/name: monrisk }
data:
  plant.toml: |
    # This site is the simulator's; put your own in its place.
    [sites.cold-store]
    preset = "ammonia-two-stage"
