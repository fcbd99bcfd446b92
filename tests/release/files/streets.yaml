name: Streets
period: year
discount_rate: 3.5%
inspection_cost: 1
states:
  - {name: good, running_cost: 1}
  - {name: fair, running_cost: 4, revision_cost: 240}
  - {name: poor, running_cost: 40, revision_cost: 260}
transitions: [[0.85, 0.15, 0], [0, 0.8, 0.2], [0, 0, 1]]
treatments:
  - {name: overlay, cost: {fair: 50, poor: 150}, effect: {fair: {good: 1}, poor: {good: 0.8, fair: 0.2}}}
