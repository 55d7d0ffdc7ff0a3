network: base.inp
evaluations: 10
seed: 1
