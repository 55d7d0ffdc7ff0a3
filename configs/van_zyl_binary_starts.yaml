# The binary runs of van_zyl_representations.yaml with no limit on starts, which 12 a day amounts to.
# It shows how much of their cost comes from having to search for schedules within that limit.
network: van-zyl
algorithm: sea
representation: binary
evaluations: 6000
constraints: {max_starts: 12}
grid:
  seed: 1..25
