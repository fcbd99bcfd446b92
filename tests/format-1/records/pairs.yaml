findings: {file: pairs.csv, before: old, after: new, gap: years}
