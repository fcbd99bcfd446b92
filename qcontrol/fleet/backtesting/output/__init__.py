"""A back-test as a page, as JSON and CSV, and as a picture."""
