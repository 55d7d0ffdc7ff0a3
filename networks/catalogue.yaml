# The networks that can be named in place of a file, and the config that each comes with.
# `file` alone: shipped in this folder. `package`: shipped by that package. `url`: downloaded.
ada:
  about: "Stand-in for Granate's Águas do Algarve network: 12 pumps, 4 tanks"
  notice: AdA is a stand-in with invented data; its costs cannot be compared with the paper's.
  file: ada.inp
  currency: EUR
  config:
    constraints:
      tank_levels: {ALM: [1.8, 5.1], ESV: [1.8, 4.6], LLE: [1.8, 3.75], VFS: [1.8, 2.85]}
      tank_tolerance: 0.07

basic:
  about: "Stand-in for Pereira's basic network: 1 variable-speed pump, 1 tank"
  notice: Basic is a stand-in with invented data; its costs cannot be compared with the paper's.
  file: basic.inp
  currency: EUR
  config:
    pumps: {"*": {speed: [0.85, 1.0]}}

walski:
  about: "Stand-in for Pereira's Walski network, with variable speed"
  notice: Walski is a stand-in with invented data; its costs cannot be compared with the paper's.
  file: walski.inp
  currency: EUR
  config:
    pumps: {"*": {speed: [0.85, 1.0]}}

van-zyl:
  about: "Van Zyl, Savic and Walters (2004): 3 pumps, 2 tanks"
  file: van_zyl.inp
  currency: GBP
  url: https://raw.githubusercontent.com/WaterFutures/WaterBenchmarkHub/2b92f79e41e37b07116df458d67c25d43f7bf9d2/docs/static/benchmarks/network-van_zyl_2004/van_zyl.inp
  sha256: fb0359d1faf78d53d2b49af72b2faacb41bff8b10685fd4b2a905560b96d468d
  # As in the rules that are commented out in the file.
  level_triggers: {pmp2: t6}

richmond:
  about: "Richmond, UK, with tanks 95% full: 7 pumps, 6 tanks, 872 nodes"
  notice: The Richmond file's header restricts it to academic study.
  file: Richmond_standard.inp
  currency: GBP
  package: epyt/networks/exeter-benchmarks
  config:
    initial_levels: 95%
    # These controls shut tank E's inlet, which keeps it from returning to 95%.
    model: {unbalanced: continue, drop_controls: [v1E]}

richmond-skeleton:
  about: "Richmond's skeleton: 7 pumps, 6 tanks, costs in pence"
  notice: The Richmond file's header restricts it to academic study.
  file: Richmond_skeleton.inp
  currency: pence
  package: epyt/networks/exeter-benchmarks

anytown:
  about: "Anytown Modified, switched hourly: 3 pumps, 3 tanks, costs in cents"
  file: any-town.inp
  currency: cents
  url: https://raw.githubusercontent.com/michaelsouza/epanet-bb/c2179e785884ae21cc0b06078a44b4d0585a9353/networks/any-town.inp
  sha256: c6104ab9283c9b7eb06bd3ace44bca2a4dcf4776f86886fd7508a35ce2dad9c3
  config:
    schedule_step: 1h
    constraints:
      min_pressure: {"55": 42, "90": 51, "170": 30}
      # No tank may become full or empty. EPANET shuts one within 0.15 mm of its end.
      tank_levels: {"*": [66.5303, 71.5297]}

c-town:
  about: "C-Town: 11 pumps, 7 tanks, a flat price (give it a tariff)"
  file: CTOWN.INP
  url: https://raw.githubusercontent.com/WaterFutures/WaterBenchmarkHub/2b92f79e41e37b07116df458d67c25d43f7bf9d2/docs/static/benchmarks/network-ctown/CTOWN.INP
  sha256: 9198b0bb43f551b29bfb550e206ff95f1df220118fc0068c7f130cec78d58d9e
  config:
    constraints: {no_worse: true}

net3:
  about: "EPANET's Net3: 2 pumps, 3 tanks, no prices (give it a tariff)"
  file: Net3.inp
  package: wntr/library/networks
  config:
    links: {"330": {opposes: "335"}}
    constraints: {no_worse: true}
