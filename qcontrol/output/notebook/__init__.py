"""Results for a Python caller. Each module serves one method of `model.display`."""
