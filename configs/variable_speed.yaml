# Pereira's algorithms for variable speed, at their default budgets, beside a short `auto`.
# Basic and Walski are stand-ins with invented data.
pumps: {"*": {speed: [0.85, 1.0]}}
grid:
  network: [basic, walski]
  method:
    ede: {algorithm: ede}
    de: {algorithm: de}
    lbfgsb: {algorithm: lbfgsb}
    ede-lbfgsb: {algorithm: ede-lbfgsb}
    auto: {algorithm: auto, evaluations: 40}
  seed: 1..10
