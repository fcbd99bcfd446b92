findings: {file: streets-found.csv, state: pci, bands: [85, 60]}
work: {file: streets-done.csv, work: job, codes: {Mill: overlay, Rebuild: revise}}
inventory: {file: streets-stock.csv, size: km, show: street}
committed: {file: streets-agreed.csv}
