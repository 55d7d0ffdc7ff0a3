# López-Ibáñez, Prasad and Paechter (2011), section 5.6: the full factorial of operators and
# population sizes for the relative representation.
network: van-zyl
preset: lopez-ibanez
representation: relative
evaluations: 6000
grid:
  settings.recombination: [one-point, two-point, uniform, rand-arithmetical]
  settings.mutation: [uniform, replace, none]
  settings.population: [50, 100, 200]
  settings.offspring: [5, 20]
  seed: 1..25
