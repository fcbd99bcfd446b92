name: Culverts
period: year
inspection_cost: 4

states:
  - {name: good, running_cost: 1}
  - {name: fair, running_cost: 3, revision_cost: 180}
  - {name: poor, running_cost: 22, revision_cost: 220}
  - {name: severe, running_cost: 90, revision_cost: 380}
  - {name: collapsed, repair_cost: 1500}
transitions:
  good: {good: 0.93, fair: 0.07}
  fair: {fair: 0.91, poor: 0.09}
  poor: {poor: 0.88, severe: 0.115, collapsed: 0.005}
  severe: {severe: 0.9, collapsed: 0.1}
