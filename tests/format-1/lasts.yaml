# Wear on the calendar, with a unit on every amount that can have one.
format: 1
inspection_cost: 500
inspection_time: 4 hours
max_interval: 2 years
discount_rate: 4% per year
states:
  - {name: good, lasts: 5 years, running_cost: 0}
  - {name: worn, lasts: 2 years, running_cost: 300 per year, revision_cost: 5000}
  - {name: bad, lasts: 1 year, running_cost: 2 per day, revision_cost: 8000, revision_time: 3 days}
  - {name: failed, repair_cost: 100000, repair_time: 2 weeks}
treatments:
  - {name: grease, cost: {worn: 2500}, time: 90 minutes, effect: {worn: {good: 0.7, worn: 0.3}}}
