# A bearing, by how long each state lasts
# The numbers are illustrative.
name: Bearing
inspection_cost: 500

# lasts is the mean time until the next state.
states:
  - {name: good, lasts: 5 years, running_cost: 0}
  - {name: worn, lasts: 2 years, running_cost: 0, revision_cost: 5000}
  - {name: bad, lasts: 1 year, running_cost: 0, revision_cost: 8000}
  - {name: failed, repair_cost: 100000}
