# A road with treatments and a discount rate
# The numbers are illustrative, in thousands for a kilometre.
name: Road surface
period: year
discount_rate: 3.5%
inspection_cost: 2

states:
  - {name: good, running_cost: 1}
  - {name: fair, running_cost: 4, revision_cost: 240}
  - {name: poor, running_cost: 18, revision_cost: 260}
  - {name: rutted, running_cost: 60, revision_cost: 340}
  - {name: closed, repair_cost: 900}

transitions:
  good: {good: 0.88, fair: 0.12}
  fair: {fair: 0.84, poor: 0.16}
  poor: {poor: 0.78, rutted: 0.22}
  rutted: {rutted: 0.85, closed: 0.15}

treatments:
  # Sealing leaves the state as it is, and slows the next year's wear.
  - name: seal
    cost: {good: 9, fair: 5}
    transitions:
      good: {good: 0.95, fair: 0.05}
      fair: {fair: 0.97, poor: 0.03}
  # These two change the state at once.
  - name: overlay
    cost: {fair: 80, poor: 95}
    effect: {fair: good, poor: {good: 0.6, fair: 0.4}}
  - name: patch
    cost: {poor: 60, rutted: 150}
    effect: {poor: {fair: 0.3, poor: 0.7}, rutted: poor}
