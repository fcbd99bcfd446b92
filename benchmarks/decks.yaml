# Bridge decks by their national rating, 9 best. The costs are illustrative, in thousands.
name: Bridge decks
period: year
discount_rate: 4%
inspection_cost: 3
states:
  - {name: 9, running_cost: 0}
  - {name: 8, running_cost: 1, revision_cost: 400}
  - {name: 7, running_cost: 2, revision_cost: 400}
  - {name: 6, running_cost: 6, revision_cost: 420}
  - {name: 5, running_cost: 20, revision_cost: 480}
  - {name: 4, running_cost: 70, revision_cost: 600}
  - {name: 3, running_cost: 160, revision_cost: 900}
  - {name: 2, running_cost: 260, revision_cost: 1300}
  - {name: 1, running_cost: 400, revision_cost: 1800}
  - {name: 0, running_cost: 400, revision_cost: 2500}
