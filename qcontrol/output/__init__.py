"""Results to tables, JSON, CSV and plots."""
