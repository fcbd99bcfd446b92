# Each way to describe an inspection without listing its readings.
format: 1
period: 15 minutes
states:
  - {name: in control, lasts: 20 hours, running_cost: 0, revision_cost: 50}
  - {name: shifted, running_cost: 100 per hour, revision_cost: 25}
inspections:
  - {name: glance, cost: 0.5, detects: {in control: 2%, shifted: 40%}}
  - {name: count, cost: 2, sample: 50, defective: {in control: 1%, shifted: 10%}}
  - {name: weigh, cost: 1.5, sample: 5, mean: {in control: 500, shifted: 504}, sd: 2}
