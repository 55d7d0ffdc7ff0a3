# López-Ibáñez, Prasad and Paechter (2011), section 5.3: the full factorial of operators and
# population sizes for the binary representation.
network: van-zyl
preset: lopez-ibanez
representation: binary
evaluations: 6000
grid:
  settings.recombination: [one-point, two-point, uniform]
  settings.mutation: [flip, none]
  settings.population: [50, 100, 200]
  settings.offspring: [5, 20]
  seed: 1..25
