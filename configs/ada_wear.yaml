# The price of sparing the pumps, after Granate, "Water Supply System Operation Optimization to
# Reduce Energetic Costs", section V. AdA is a stand-in with invented data.
network: ada
preset: granate
grid:
  constraints.max_starts: 1..7
  constraints.max_run_hours: [6, 7, 8]
  scenario:
    least-cost: {constraints.end_level: free}
    levels-restored: {constraints.end_level: at_least_start}
  seed: [1]
