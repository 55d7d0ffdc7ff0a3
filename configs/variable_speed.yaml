# Pereira's algorithms for variable speed, beside `auto`, each at its default budget.
# Basic and Walski are stand-ins with invented data.
pumps: {"*": {speed: [0.85, 1.0]}}
grid:
  network: [basic, walski]
  algorithm: [ede, de, lbfgsb, ede-lbfgsb, auto]
  seed: 1..10
