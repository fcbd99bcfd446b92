# A weld with a cheap and a dear way to inspect
# The numbers are illustrative.
name: Crane weld
period: month

# A misreading can send any state to revision, so each has a price.
states:
  - {name: intact, running_cost: 0, revision_cost: 900}
  - {name: nicked, running_cost: 0, revision_cost: 900}
  - {name: cracked, running_cost: 0, revision_cost: 1200}
  - {name: fractured, repair_cost: 20000}

transitions:
  intact: {intact: 0.985, nicked: 0.015}
  nicked: {nicked: 0.95, cracked: 0.05}
  cracked: {cracked: 0.92, fractured: 0.08}

inspections:
  - name: visual
    cost: 20
    readings:
      intact: {clean: 0.85, marked: 0.15}
      nicked: {clean: 0.45, marked: 0.55}
      cracked: {clean: 0.1, marked: 0.9}
  # Without readings, a method shows the true state.
  - {name: ultrasound, cost: 140}
