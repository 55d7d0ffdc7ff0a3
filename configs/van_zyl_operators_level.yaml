# López-Ibáñez, Prasad and Paechter (2011), section 5.4: the full factorial of operators and
# population sizes for the level representation.
network: van-zyl
preset: lopez-ibanez
representation: level
evaluations: 6000
grid:
  settings.recombination: [average, rand-arithmetical, extended-intermediate]
  settings.mutation: [uniform, gaussian, replace, none]
  settings.population: [50, 100, 200]
  settings.offspring: [5, 20]
  seed: 1..25
