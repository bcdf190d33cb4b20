# docs/deploy.md says what to set here. These manifests follow their schemas, and were never run on a cluster.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monrisk
  labels: { app.kubernetes.io/name: monrisk }
spec:
  replicas: 2  # up to 200 sites, with a spare; see docs/operations.md
  selector:
    matchLabels: { app.kubernetes.io/name: monrisk }
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: monrisk }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # a Service named monrisk would set MONRISK_PORT to a URL
      terminationGracePeriodSeconds: 40  # for the last checkpoint
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: monrisk }
      containers:
        - name: worker
          image: registry.example/monrisk:0.1.0  # build deploy/Dockerfile, and push it to your registry
          args: [run, --host, 0.0.0.0]
          env:
            - { name: MONRISK_BROKER, value: "kafka:9092" }
            - { name: MONRISK_PLANT, value: /etc/monrisk/plant.toml }
            - { name: MONRISK_WAIT, value: 10m }  # while it waits for the broker, it is scraped and says why
          envFrom:
            - secretRef: { name: monrisk-kafka, optional: true }  # MONRISK_TLS, MONRISK_SASL_PASSWORD and the like
          ports:
            - { name: http, containerPort: 9750 }
          # Only a stalled assessment restarts a worker. A backlog or a lost broker just makes it unready.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 24
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: "1", memory: 512Mi }
            limits: { memory: 1Gi }  # room to take over another worker's sites
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: plant, mountPath: /etc/monrisk, readOnly: true }
      volumes:
        - name: plant
          configMap: { name: monrisk-plant }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: monrisk
  labels: { app.kubernetes.io/name: monrisk }
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow  # a lost broker makes every worker unready, and must not block a drain
  selector:
    matchLabels: { app.kubernetes.io/name: monrisk }
