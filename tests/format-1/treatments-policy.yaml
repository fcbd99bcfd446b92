policy:
  - {state: good, treatment: coat, interval: 1}
  - {state: worn, treatment: grind, interval: 1}
