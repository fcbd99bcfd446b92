"""Results for one machine as pages, JSON, CSV and plots, and the means to set any page."""
