findings: {file: meter.csv, meter_restarts: true, bands: [7], on_cut: worse}
