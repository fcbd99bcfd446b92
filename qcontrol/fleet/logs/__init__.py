"""A fleet's records, as the fit, the back-test and the planner take them.

log          the `Log`: each unit's findings and work, in order
findings     what a finding says about the true state
filtering    where a unit stands, by its history
unfitted     what a log and a fit need of a problem
reading/     from tables of any shape to a log
output/      the account of what became of each row
"""
