# Each law, each of their keys, and a state that is down.
format: 1
inspection_cost: 100
states:
  - {name: a, lasts: {law: weibull, shape: 3, scale: 6 years}}
  - {name: b, lasts: {law: weibull, mean: 2 years, sd: 6 months}}
  - {name: c, lasts: {law: lognormal, sigma: 0.632456, median: 1 year}}
  - {name: d, lasts: {law: weibull, shape: 3.35, b10: 1.035 years}}
  - {name: e, lasts: {law: gamma, shape: 2, mean: 1 year}}
  - {name: f, lasts: {law: exponential, mean: 6 months}}
  - {name: g, lasts: {law: gompertz, hazard: 0.1 per year, growth: 1 per year}}
  - {name: h, lasts: {law: fixed, mean: 3 months}, revision_cost: 2000}
  - {name: i, lasts: 0.1 years, revision_cost: 2000}
  - {name: stuck, down: true, running_cost: 9000 per year, revision_cost: 3000}
