# Pereira's algorithms for variable speed, under his limits and with his 25,000 evaluations.
# Basic and Walski are stand-ins with invented data.
preset: pereira
grid:
  network: [basic, walski]
  method:
    ede: {algorithm: ede}
    de: {algorithm: de}
    lbfgsb: {algorithm: lbfgsb}
    ede-lbfgsb: {algorithm: ede-lbfgsb}
  seed: 1..10
