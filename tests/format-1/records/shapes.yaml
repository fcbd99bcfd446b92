findings:
  - {file: wide.csv, wide: true, date_format: "%Y", period: year, until: 2024, stays_failed: true}
  - {file: ages.csv, time: seen, date_format: "%Y", age: age, size: length}
