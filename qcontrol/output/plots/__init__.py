"""Pictures. Import these modules only when one is asked for: they need matplotlib."""

import os

# A notebook's choice of backend is inherited by its shell commands, and pictures need none.
os.environ.pop("MPLBACKEND", None)
