# A stand-in for the station in Zhu, Wang and Li, "Optimal scheduling of water-supply pump stations
# based on improved adaptive genetic algorithm". The paper gives no coefficients: these were fitted
# to the station totals in its tables 5 and 6. The ranges and the lowest speed are its table 3.
name: Zhu's eleven pumps (stand-in)
units: {flow: L/s, head: m}
pumps:
  - name: 28SA-10A variable
    head: [67.37, 1.6464e-5]
    power: [280.18, 0.37232, -9.598e-5]
    speed: [0.75, 1.0]
    efficient_flow: [420, 1400]
  - name: 14Sh-13
    count: 3
    head: [57.704, 1.2471e-4]
    power: [93.16, 0.30869, -2.3787e-4]
    efficient_flow: [180, 440]
  - name: 20Sh-9A
    count: 4
    head: [67.347, 6.0201e-5]
    power: [194.49, 0.40705, -2.1117e-4]
    efficient_flow: [230, 740]
  - name: 28SA-10A
    count: 3
    head: [67.37, 1.6464e-5]
    power: [280.18, 0.37232, -9.598e-5]
    efficient_flow: [420, 1400]
