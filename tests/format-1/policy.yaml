policy:
  - {state: good, interval: 2}
  - {state: fair, revise: true}
  - {state: poor, revise: true}
