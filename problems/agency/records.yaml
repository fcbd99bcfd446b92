# A road agency's surveys, jobs and inventory; get all its files with --into
# They are simulated, and not real data.
findings:
  file: survey_{time}.csv
  unit: [road, section]
  state: pci
  bands: [85, 70, 55]
  missing: [-1]

work:
  file: jobs.csv
  unit: [Road, Section]
  time: Year
  work: Activity
  codes: {Mill and fill: overlay, Thin overlay: overlay, Rebuild: revise, Pothole*: null}

inventory:
  file: streets.csv
  unit: [road, section]
  size: km
  built: opened
  show: street
