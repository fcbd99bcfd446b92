findings: {file: lives.csv, age: age, event: event, entry: entry, count: count}
