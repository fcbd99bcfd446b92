# Under treatments-policy.yaml each period is coated and inspected: 2 + 1 for 1.5 periods.
format: 1
inspection_cost: 1
states:
  - {name: good, running_cost: 0}
  - {name: worn, running_cost: 9}
transitions: [[0.9, 0.1], [0, 1]]
treatments:
  - {name: coat, cost: 2, time: 0.5, transitions: {good: good}}
  - {name: grind, cost: {worn: 12}, time: {worn: 1}, effect: {worn: {good: 0.8, worn: 0.2}}}
