"""The sizes beyond which input is refused."""

MAX_STATES = 5_000
MAX_INTERVAL = 1_000_000
MAX_MAGNITUDE = 1e100  # leaves room to add up costs over any horizon without overflow
MAX_FILE_SIZE = 1_000_000_000  # a full-precision table of MAX_STATES states takes 625 MB
MAX_PROBLEM_SIZE = 64_000_000  # characters of YAML or JSON in one problem
MAX_DEPTH = 20
MAX_ALIAS_VALUES = 1_000_000
MAX_FAULTS = 50  # reading stops here: locating thousands would be slow, and help nobody

# A smaller probability counts as 0. Products of them would be subnormal, which is very slow.
NEGLIGIBLE = 1e-20
