# López-Ibáñez, Prasad and Paechter (2011), table 4. A run takes some minutes.
# The Richmond file's header restricts it to academic study.
network: richmond
model: {epanet: "2.2"}
preset: lopez-ibanez
evaluations: 8000
grid:
  method:
    binary:
      representation: binary
      settings: {population: 50, offspring: 5, recombination: one-point, mutation: flip}
    level:
      representation: level
      settings: {population: 50, offspring: 20, recombination: extended-intermediate, mutation: replace}
    absolute:
      representation: absolute
      settings: {population: 50, offspring: 5, recombination: one-point, mutation: replace}
    relative:
      representation: relative
      settings: {population: 50, offspring: 5, recombination: rand-arithmetical, mutation: uniform}
  seed: 1..15
