# The relay, its broker and its monitoring. Run ./make-secrets first.
# Every port is published on loopback only: widen 8883 for the merging units and the breaker.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging:
    driver: local

services:
  relay:
    <<: *service
    build: {context: ../.., dockerfile: deploy/container/Dockerfile}
    depends_on: [mosquitto]
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 30s
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./tripcoil.yaml:/etc/tripcoil/tripcoil.yaml:ro
      - relay:/var/lib/tripcoil
    secrets: [engineer-token, viewer-token, relay-password, broker-certificate]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    ports: ["127.0.0.1:8883:8883"]
    volumes:
      - ../mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ../mosquitto/acl:/etc/mosquitto/acl:ro
    secrets:
      - {source: broker-certificate, target: /etc/mosquitto/certs/ca.pem}
      - {source: broker-certificate, target: /etc/mosquitto/certs/cert.pem}
      - {source: broker-key, target: /etc/mosquitto/certs/key.pem}
      - {source: broker-passwords, target: /etc/mosquitto/passwords}

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    secrets: [viewer-token]

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      PROMETHEUS_URL: http://prometheus:9090
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets: [grafana-password]

volumes:
  relay:
  prometheus:
  grafana:

secrets:
  engineer-token: {file: secrets/engineer-token}
  viewer-token: {file: secrets/viewer-token}
  relay-password: {file: secrets/relay-password}
  grafana-password: {file: secrets/grafana-password}
  broker-certificate: {file: secrets/broker-certificate}
  broker-key: {file: secrets/broker-key}
  broker-passwords: {file: secrets/broker-passwords}
