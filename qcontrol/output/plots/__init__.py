"""Pictures. Import these modules only when one is asked for: they need matplotlib."""
