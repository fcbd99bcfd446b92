# A P-F machine: a crack shows some time before the failure

name: Fan shaft
inspection_cost: 100
blind_revision: true

# The P-F interval is how long the crack lasts.
states:
  - {name: good, lasts: {law: weibull, shape: 3, mean: 5 years}, revision_cost: 2000}
  - {name: cracked, lasts: {law: weibull, shape: 2, mean: 9 months}, revision_cost: 2000}
  - {name: failed, repair_cost: 10000}
