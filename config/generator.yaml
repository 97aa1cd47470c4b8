# A 203.882 MVA, 18 kV, 60 Hz generator, earthed through 2.6 ohms.
#
# Its subtransient reactance is 12.1 % and its offset decays in 0.32 s, so a fault just outside
# the zone drives 54 kA through the CTs and saturates them within two cycles.

version: 1
station: power-station
frequency_hz: 60
state_dir: state

mqtt:
  url: mqtt://127.0.0.1:1883
http:
  listen: 127.0.0.1:8080

streams:
  mu1:
    transport: mqtt
    sample_rate_hz: 4800
    channels: [IA1, IB1, IC1, IA2, IB2, IC2, IN, VA, VB, VC]

bays:
  generator:
    stream: mu1
    voltage_kv: 18
    currents:                         # all positive into the winding
      star_point: {phases: [IA1, IB1, IC1], ct: 7500/5}     # so this set reads the output
      terminals: {phases: [IA2, IB2, IC2], ct: 7500/5}
      earth: {residual: IN, ct: 4000/5}
    voltages: {phases: [VA, VB, VC]}

    elements:
      87G:                            # secure with unequal burdens and remanence
        type: differential
        zone: generator
        ends: [star_point, terminals]
        rated_a: 6540
      87U:                            # in place of 87G, only with identical CTs and equal burdens
        type: differential
        enabled: false
        zone: generator
        scheme: unrestrained
        ends: [star_point, terminals]
        rated_a: 6540
        pickup_pu: 0.2
      87N:                            # 330 A of the 4000 A of a terminal earth fault
        type: restricted_earth_fault
        ends: [terminals]
        neutral: earth
        rated_a: 6540
        pickup_pu: 0.05
        slope1_pct: 5

    trip:
      latch: true                     # a damaged machine is not restarted until someone resets it
