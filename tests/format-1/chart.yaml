chart:
  - step: 1
    treatment: null
    interval: 1
    inspection: inspection
    outcomes:
      - {reading: quiet, revise: false, next: 1}
      - {reading: loud, revise: true, next: 1}
