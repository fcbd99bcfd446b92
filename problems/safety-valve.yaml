# A safety valve that sticks unseen, for solve --at-most stuck=1%
# The numbers are illustrative. A stuck valve has no price here: the limit takes its place.
name: Safety valve
inspection_cost: 2000  # a proof test

states:
  - {name: working, running_cost: 0}
  - {name: stuck, running_cost: 0, revision_cost: 5000}

rates:
  working: {stuck: 1e-5 per hour}
