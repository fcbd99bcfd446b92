# A bridge deck that is closed if it is left too long
# The numbers are illustrative. Costs are in thousands.
name: Bridge deck
period: year
inspection_cost: 12

# Best first. The state with a repair_cost is the failure: seen and repaired at once.
states:
  - {name: good, running_cost: 2}
  - {name: fair, running_cost: 6, revision_cost: 260}
  - {name: poor, running_cost: 25, revision_cost: 320}
  - {name: critical, running_cost: 110, revision_cost: 900}
  - {name: closed, repair_cost: 3500}

# Where a deck in each state is one year later. What is left out is 0.
transitions:
  good: {good: 0.92, fair: 0.08}
  fair: {fair: 0.90, poor: 0.10}
  poor: {poor: 0.85, critical: 0.14, closed: 0.01}
  critical: {critical: 0.80, closed: 0.20}
