# No inspection_cost and no running_cost.
format: 1
time_unit: km
blind_revision: true
states:
  - {name: working, lasts: {law: weibull, shape: 3.16047, scale: 27718.7 km}, revision_cost: 100}
  - {name: failed, repair_cost: 1000}
