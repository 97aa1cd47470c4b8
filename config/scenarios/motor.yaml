# The plant of config/motor.yaml: a 2 MW pump on a resistance-earthed 6.6 kV board.

version: 1
frequency_hz: 50

plant:
  grid:
    type: source
    bus: busbar
    kv: 6.6
    fault_mva: 200
    voltage_pct: 102
    earthing: resistance
    earthing_ohm: 38                  # 100 A
  CB: {type: breaker, from: busbar, to: sending, bay: pump1}
  cable: {type: line, from: sending, to: terminals, z1_ohm: [0.04, 0.03]}
  pump: {type: motor, bus: terminals, kv: 6.6, rated_a: 200, start_pu: 6, inertia_s: 2}

measure:
  - {current: CB, channels: [IA, IB, IC, IN]}
  - {voltage: busbar, channels: [VA, VB, VC]}

cases:
  short-circuit:
    label: A short circuit in the terminal box
    duration_s: 0.6
    events:
      - {at_s: 0.3, do: fault, on: terminals, type: AB}
    trips: [pump1/50P]

  earth-fault:
    label: An earth fault on the cable
    duration_s: 0.7
    events:
      - {at_s: 0.3, do: fault, on: cable, type: CG, position_pct: 50}
    trips: [pump1/50G]

  start:
    label: A normal start
    duration_s: 8
    open: [CB]
    events:
      - {at_s: 0.5, do: close, on: CB}
    trips: []

  stall:
    label: The pump jams while it runs
    duration_s: 4.3
    events:
      - {at_s: 1, do: jam, on: pump}
    trips: [pump1/51LR]
