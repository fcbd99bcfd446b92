# As lasts.yaml, by rates, and with a period of its own.
format: 1
period: 15 minutes
inspection_cost: 500
inspection_time: 16
max_interval: 24 months
discount_rate: 4% per year
states:
  - {name: good, running_cost: 0}
  - {name: worn, running_cost: 25 per month, revision_cost: 5000}
  - {name: bad, running_cost: 14 per week, revision_cost: 8000, revision_time: 72 hours}
  - {name: failed, repair_cost: 100000, repair_time: 14 days}
rates:
  good: {worn: 0.2 per year}
  worn: {bad: 1 per 2 years}
  bad: {failed: 1/12 per month}
treatments:
  - {name: grease, cost: {worn: 2500}, time: 1.5 hours, effect: {worn: {good: 0.7, worn: 0.3}}}
