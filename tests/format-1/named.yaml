format: 1
name: A three-quality press
period: shift
inspection_cost: 4
inspection_time: 0
max_interval: 25
blind_revision: false
states:
  - {name: good, running_cost: 3, max_interval: 20}
  - {name: fair, running_cost: 5, revision_cost: 35, revision_time: 0}
  - {name: poor, running_cost: 9, revision_cost: 40}
  - {name: down, repair_cost: 130, repair_time: 0}
transitions:
  good: {good: 0.8, fair: 0.2}
  fair: {fair: 0.7, poor: 0.2, down: 0.1}
  poor: {poor: 0.5, down: 0.5}
