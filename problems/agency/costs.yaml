# The agency's costs, in thousands for a kilometre. They are illustrative.
name: Streets
period: year
discount_rate: 3.5%
inspection_cost: 1

states:
  - {name: good, running_cost: 1}
  - {name: fair, running_cost: 4, revision_cost: 240}
  - {name: poor, running_cost: 20, revision_cost: 260}
  - {name: rutted, running_cost: 60, revision_cost: 300}

treatments:
  # It has no effect yet: fit finds that in the records.
  - name: overlay
    cost: {fair: 70, poor: 95}
