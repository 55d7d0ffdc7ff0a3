format_version: 1
name: Two pumps (stand-in)
units: {flow: L/s, head: m}
pumps:
  - {name: Lead, head: [50, 1e-3], power: [20, 0.4, -1e-3], speed: [0.7, 1.0], efficient_flow: [60, 130]}
  - name: Standby
    points: [[60, 46.4, 40.4], [100, 40, 50], [130, 33.1, 55.1]]
    efficient_flow: [60, 130]
flow: 200
head: 40
