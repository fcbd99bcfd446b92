# A standby pump with a hidden failure
# The numbers are illustrative.
name: Standby pump
period: week
inspection_cost: 150

# No state has a repair_cost, because only a test shows that the pump has seized. The running
# cost of a seized pump is the chance of needing it in a week, times the damage if so.
states:
  - {name: ready, running_cost: 0}
  - {name: sticking, running_cost: 40, revision_cost: 600}
  - {name: seized, running_cost: 900, revision_cost: 2500}

# One row for each state, in the order above.
transitions:
  - [98.5%, 1.3%, 0.2%]
  - [0,     95%,  5%  ]
  - [0,     0,    100%]
