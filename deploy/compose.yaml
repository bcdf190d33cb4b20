# docs/deploy.md says how to start this, and which parts of it have been run. .env.example lists its settings.
name: monrisk

x-worker: &worker
  build: { context: .., dockerfile: deploy/Dockerfile }
  command: [run, --host, 0.0.0.0]
  environment: { MONRISK_BROKER: "kafka:19092", MONRISK_PLANT: /etc/monrisk/plant.toml }
  volumes: ["./plant.toml:/etc/monrisk/plant.toml:ro"]
  depends_on: { kafka: { condition: service_healthy } }
  healthcheck:
    test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9750/healthz')"]
    interval: 10s
    start_period: 30s
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 40s  # for the last checkpoint
  restart: unless-stopped

services:
  kafka:
    image: apache/kafka:4.2.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://${KAFKA_HOSTNAME:-${KAFKA_ADDRESS:-127.0.0.1}}:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["${KAFKA_ADDRESS:-127.0.0.1}:9092:9092"]  # with no authentication and no TLS
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      start_period: 60s
    restart: unless-stopped

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:9750:9750"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:9751:9750"]

  simulator:
    <<: *worker
    profiles: [simulator]
    command:
      [simulate, --sites, "3", --duration, 1d, --follow, --resume, --incident, power-cut, --incident, missed-fault@1d2m]
    healthcheck: { disable: true }
    init: true  # as process 1 it would ignore SIGTERM

  collector:
    <<: *worker
    profiles: [collector]
    command: [collect, /etc/monrisk/collector/sources.toml, --state, /var/lib/monrisk, --host, 0.0.0.0, --port, "9751"]
    ports: ["127.0.0.1:9752:9751"]
    volumes:
      - ./plant.toml:/etc/monrisk/plant.toml:ro
      - ./collector:/etc/monrisk/collector:ro
      - collector:/var/lib/monrisk
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9751/healthz')"]
      interval: 10s
      start_period: 30s

  prometheus:
    image: prom/prometheus:v3.13.7
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      # Prometheus 3.13 deprecates these two for settings in its file, which 2.42 refuses.
      - --storage.tsdb.retention.time=400d
      - --storage.tsdb.retention.size=${PROMETHEUS_RETENTION_SIZE:-50GB}
      - --web.external-url=${PROMETHEUS_URL:-http://127.0.0.1:9090}
      - --web.route-prefix=/
      - --web.user-assets=/runbooks
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "../docs/runbooks:/runbooks:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.34.2
    entrypoint: [sh, /etc/alertmanager/start.sh, /bin/alertmanager]
    command:
      - --storage.path=/alertmanager
      - --web.external-url=${ALERTMANAGER_URL:-http://127.0.0.1:9093}
      - --web.route-prefix=/
    environment:
      MONRISK_WEBHOOK_URL: "${MONRISK_WEBHOOK_URL:-}"
      MONRISK_WATCHDOG_URL: "${MONRISK_WATCHDOG_URL:-}"
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9093/-/ready"]
      interval: 10s
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.4.10
    environment:
      GF_SECURITY_ADMIN_PASSWORD: "${GRAFANA_PASSWORD:?choose Grafana's admin password and set GRAFANA_PASSWORD}"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 30s
    restart: unless-stopped

volumes:
  kafka:
  collector:
  prometheus:
  alertmanager:
  grafana:
