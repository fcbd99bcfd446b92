findings: {file: rated.csv, leave_out: [unrated, gone]}
inventory: {file: stock.csv, built: built}
