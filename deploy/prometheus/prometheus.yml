global:
  scrape_interval: 5s
  scrape_timeout: 5s
  evaluation_interval: 5s

# retired/ is for your removed sites; see the runbook pipeline.md.
rule_files: [rules.yml, "retired/*.yml"]

# The addresses are in targets/, so that this file is the same everywhere.
alerting:
  alertmanagers:
    - file_sd_configs: [{ files: [targets/alertmanagers.yml] }]

scrape_configs:
  - job_name: monrisk
    file_sd_configs: [{ files: [targets/workers.yml] }]
  - job_name: monrisk-collector
    file_sd_configs: [{ files: [targets/collectors.yml] }]
  - job_name: prometheus
    file_sd_configs: [{ files: [targets/prometheus.yml] }]
  - job_name: alertmanager
    file_sd_configs: [{ files: [targets/alertmanagers.yml] }]
