findings: {file: pairs.xlsx, sheet: pairs, before: old, after: new, gap: years}
