format: 1
findings:
  - file: survey_{time}.csv
    unit: [road, section]
    state: pci
    bands: [85, 70]
    missing: [-1]
    codes: {new: good, "worn*": [fair, poor], closed: null}
    where: {surface: [asphalt, composite]}
    repeats: mean
    since: 2020
    period: year
    separator: ","
  - file: [older.csv]
    at: 2020
    unit: [road, section]
    state: rating
    revised: renewed
    work: done
    method: how
work:
  file: jobs*.csv
  unit: [Road, Section]
  time: Completed
  date_order: dmy
  work: Activity
  state: After
  codes: {Mill and fill: overlay, Rebuild: revise, Pothole: null}
inventory:
  file: streets.csv
  unit: [road, section]
  size: area
  by: class
  built: [year_built, year_rebuilt]
  show: [street]
committed:
  file: contracts.csv
  unit: [Road, Section]
  time: Year
  work: Activity
