apiVersion: 1
providers:
  - name: Tripcoil
    type: file
    options: {path: /etc/grafana/dashboards}
