"""The solver for inspections that can be wrong."""
