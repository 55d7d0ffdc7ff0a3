network: base.inp
evaluations: 10
grid:
  seed: 1..2
