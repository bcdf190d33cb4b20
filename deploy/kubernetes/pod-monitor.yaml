# A PodMonitor scrapes unready pods too, and the alerts need to hear from a worker that is catching up.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: monrisk
  labels: { app.kubernetes.io/name: monrisk }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: monrisk }
  podMetricsEndpoints:
    - port: http
      path: /metrics
      interval: 5s
      scrapeTimeout: 5s
      honorLabels: true  # a `site` that the cluster puts on its targets must not replace the plant's
      relabelings:
        - { action: replace, targetLabel: job, replacement: monrisk }  # the rules select this job
        - { action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name] }
