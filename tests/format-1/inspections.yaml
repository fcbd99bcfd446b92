# As readings.yaml, with more to choose from.
format: 1
group: north
states:
  - {name: good, running_cost: 0, revision_cost: 20}
  - {name: worn, running_cost: 0, revision_cost: 20}
transitions: [[0.9, 0.1], [0, 1]]
inspections:
  - {name: inspection, cost: 1, readings: {good: {quiet: 8/9, loud: 1/9}, worn: loud}}
  - {name: strip, cost: 6, time: 0.1}
treatments:
  - {name: oil, cost: 1, transitions: {good: {good: 0.95, worn: 0.05}}, blind: true}
