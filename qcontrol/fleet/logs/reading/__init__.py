"""From tables to a `Log`. Start with `log`.

spec, records_file, records_keys, patterns, for_problem   which tables, and how to read each
shape, glance, records                                    their columns, as codes
parts, inventory, life_tables                             a meaning for each cell, from:
  cells, codes, columns, findings, measures, scores, thousands, work, times, digits, undated
majority, strays, apart, heaps, summary_rows, positions   the cells and rows that look wrong
joined, units, meters                                     all parts, on one clock
entries, repeats, history_checks, assembly                each unit's history, and the account
"""
