# The level triggers of van_zyl_representations.yaml, with pmp2 watching tank t6 instead of t5.
# The file's commented-out rules use t6. López-Ibáñez, Prasad and Paechter (2011) do not say.
network: van-zyl
pumps: {"*": {}, pmp2: {tank: t6}}
representation: level
evaluations: 6000
grid:
  method:
    level: {algorithm: sea}
    hybrid: {algorithm: hybrid}
  seed: 1..25
