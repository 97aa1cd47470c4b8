global: {scrape_interval: 5s, evaluation_interval: 5s}
rule_files: [/etc/prometheus/alerts.yml]
scrape_configs:
  - job_name: tripcoil
    authorization: {credentials_file: /run/secrets/viewer-token}
    static_configs:
      - targets: ["relay:8080"]
