"""A fit as a page, as JSON and CSV, as a picture, and as a completed problem file."""
