"""A plan as a file to hand over: a workbook for the crew, or a page for the board."""
