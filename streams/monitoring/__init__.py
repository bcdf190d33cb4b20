"""The files for Prometheus, Alertmanager and Grafana, for people with no checkout."""
