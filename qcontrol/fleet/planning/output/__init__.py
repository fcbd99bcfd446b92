"""A plan for its readers. `view` and `tables` word it once, for the terminal's `page`, the crew's
`workbook` and the board's `webpage`."""
