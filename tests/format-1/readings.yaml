# Under chart.yaml each period has an inspection, and one in five a revision.
format: 1
group: north
inspection_cost: 1
states:
  - {name: good, running_cost: 0, revision_cost: 20}
  - {name: worn, running_cost: 0, revision_cost: 20}
transitions: [[0.9, 0.1], [0, 1]]
readings: {good: {quiet: 8/9, loud: 1/9}, worn: loud}
