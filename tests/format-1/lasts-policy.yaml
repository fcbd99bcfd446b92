# For lasts.yaml and rates.yaml. A bare interval counts this file's own periods.
period: week
continuous: true
policy:
  - {state: good, interval: 6 months}
  - {state: worn, interval: 4, treatment: grease}
  - {state: bad, revise: true}
