# The price of sparing the pumps, after Granate, "Water Supply System Operation Optimization to
# Reduce Energetic Costs", section V. AdA is a stand-in with invented data.
network: ada
grid:
  constraints.max_starts: 1..7
  constraints.max_run_hours: [6, 7, 8]
  scenario:
    least-cost: {constraints.end_level: free}
    levels-restored: {constraints.end_level: at_least_start}
  method:
    es: {algorithm: es, ranking: penalty}
    auto: {algorithm: auto, evaluations: 200}
  seed: [1]
