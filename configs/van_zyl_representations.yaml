# López-Ibáñez, Prasad and Paechter (2011), table 2: each representation at its best settings,
# and the hybrid genetic algorithm that they compare with.
network: van-zyl
preset: lopez-ibanez
evaluations: 6000
grid:
  method:
    binary:
      representation: binary
      settings: {population: 50, offspring: 5, recombination: one-point, mutation: flip}
    level:
      representation: level
      settings: {population: 50, offspring: 5, recombination: extended-intermediate, mutation: replace}
    absolute:
      representation: absolute
      settings: {population: 50, offspring: 20, recombination: two-point, mutation: replace}
    relative:
      representation: relative
      settings: {population: 50, offspring: 20, recombination: rand-arithmetical, mutation: replace}
    hybrid: {algorithm: hybrid, representation: level}
  seed: 1..25
