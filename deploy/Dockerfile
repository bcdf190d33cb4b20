FROM python:3.11.11-slim-bookworm
COPY pyproject.toml README.md /source/
COPY risk_core /source/risk_core
COPY streams /source/streams
COPY deploy/prometheus /source/deploy/prometheus
COPY deploy/alertmanager /source/deploy/alertmanager
COPY docs/runbooks /source/docs/runbooks
COPY grafana/dashboards /source/grafana/dashboards
COPY grafana/provisioning /source/grafana/provisioning
RUN pip install --no-cache-dir "/source[sql,opcua,mqtt,kafka]" && rm -r /source \
    && useradd --uid 10001 --create-home monrisk && install -d -o monrisk -m 700 /var/lib/monrisk
USER 10001
WORKDIR /home/monrisk
EXPOSE 9750
EXPOSE 9751
ENTRYPOINT ["monrisk"]
