# A stand-in for the station in Zeng, "An improved cross-entropy method for the water pump
# scheduling optimization problem" (2023). The thesis gives no coefficients: these were fitted to
# the flows, heads, speeds and efficiencies in its tables 4.4 to 4.6. The variable pumps' range runs
# from 85% to 89.2% efficiency, as in its section 2.3.4; the fixed pumps' range is invented.
name: Zeng's four pumps (stand-in)
units: {flow: m3/h, head: m}
pumps:
  - name: Variable
    count: 2
    head: [48.5, 1.1e-7]
    power: [420.56, 0.06322, 9.2365e-7]
    speed: [0.8, 1.0]
    efficient_flow: [5500, 10000]
  - name: Fixed
    count: 2
    head: [51.165, 1.1189e-6]
    power: [156.38, 0.14976, -1.7543e-5]
    efficient_flow: [2600, 4600]
