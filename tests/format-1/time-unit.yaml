# A clock that counts use.
format: 1
time_unit: km
inspection_cost: 500
max_interval: 90000 km
states:
  - {name: good, lasts: 100000 km, running_cost: 0}
  - {name: worn, lasts: 40000 km, running_cost: 15 per 1000 km, revision_cost: 5000}
  - {name: bad, lasts: 20000 km, running_cost: 35 per 1000 km, revision_cost: 8000}
  - {name: failed, repair_cost: 100000}
