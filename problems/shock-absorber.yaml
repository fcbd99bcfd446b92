# A part that wears out, and is replaced by age

name: Shock absorber
time_unit: km
blind_revision: true

# A Weibull life: a shape above 1 means that it wears out. The costs are made up.
states:
  - name: working
    lasts: {law: weibull, shape: 3, scale: 28000 km}
    revision_cost: 100
  - {name: failed, repair_cost: 1000}
