"""Results for a Python caller: `showing` serves the methods of `model.display`."""
