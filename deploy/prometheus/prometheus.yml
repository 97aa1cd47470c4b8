global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tripcoil                # the rules rely on this name
    static_configs:
      - targets: ["127.0.0.1:8080"]   # one for each relay
    # For a relay with HTTPS and a viewer's token:
    # scheme: https
    # tls_config: {ca_file: /etc/prometheus/tripcoil-ca.pem}
    # authorization: {credentials_file: /etc/prometheus/tripcoil-viewer-token}

# Without an Alertmanager, alerts are shown but nobody is told.
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
