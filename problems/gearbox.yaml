# Costs without transitions, to fit to gearbox-log.csv
# The numbers are illustrative.
name: Gearbox
period: month
inspection_cost: 80

states:
  - {name: good, running_cost: 10}
  - {name: worn, running_cost: 25, revision_cost: 1400}
  - {name: pitted, running_cost: 90, revision_cost: 1800}
  - {name: failed, repair_cost: 9000}
