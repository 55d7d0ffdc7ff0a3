# The demand scenarios of López-Ibáñez, Prasad and Paechter (2011), section 6, who ran them on
# Richmond. Each representation has its default settings, which are those of their table 2.
network: van-zyl
preset: lopez-ibanez
evaluations: 6000
grid:
  scenario:
    as-given: {}
    demand-up-10%: {demand.scale: 1.1}
    demand-down-10%: {demand.scale: 0.9}
    shuffled: {demand.shuffle: 1}
  representation: [binary, level, absolute, relative]
  seed: 1..25
