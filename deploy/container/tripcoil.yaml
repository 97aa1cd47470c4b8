# The relay of compose.yaml. Replace the stream and the bay with your own, and name them in
# ../mosquitto/acl too.

version: 1
station: north
frequency_hz: 50
state_dir: /var/lib/tripcoil

mqtt:
  url: mqtts://mosquitto:8883
  username: relay
  password_file: /run/secrets/relay-password
  ca_file: /run/secrets/broker-certificate
http:
  listen: 0.0.0.0:8080                # within the container
  token_file: /run/secrets/engineer-token
  viewer_token_file: /run/secrets/viewer-token

streams:
  mu1: {transport: mqtt, sample_rate_hz: 4000, channels: [IA, IB, IC, VA, VB, VC]}

bays:
  feeder1:
    stream: mu1
    voltage_kv: 11
    currents:
      main: {phases: [IA, IB, IC], ct: 400/1}
    voltages: {phases: [VA, VB, VC]}
    elements:
      51P: {type: overcurrent, pickup_a: 480, curve: iec-si, tms: 0.1}
      50P: {type: overcurrent, pickup_a: 4000}
      51N: {type: overcurrent, quantity: residual, pickup_a: 80, curve: iec-si, tms: 0.1}
