"""YAML and JSON as located values, for problem, policy and records files."""
