"""The sizes beyond which input is refused."""

MAX_STATES = 5_000
MAX_INTERVAL = 1_000_000
MAX_FINE_INTERVAL = 10**15  # with wear in continuous time, whose periods may be seconds
MAX_MAGNITUDE = 1e100  # leaves room to add up costs over any horizon without overflow
MAX_FILE_SIZE = 1_000_000_000  # a full-precision table of MAX_STATES states takes 625 MB
MAX_PROBLEM_SIZE = 64_000_000  # characters of YAML or JSON in one problem
MAX_DEPTH = 20
MAX_ALIAS_VALUES = 1_000_000
MAX_FAULTS = 50  # reading stops here: locating thousands would be slow, and help nobody

# A smaller probability counts as 0. Products of them would be subnormal, which is very slow.
NEGLIGIBLE = 1e-20
TINY = 1e-300  # stands in for a sum of chances that is 0, where we divide by it

MAX_TREATMENTS = 200
MAX_TREATMENT_VALUES = 100_000_000  # treatments times states squared
MAX_CHART_STATES = 200
MAX_AGEING_STATES = 12
MAX_METHODS = 20
MAX_READINGS = 200  # of one method
MAX_SAMPLE = 1_000_000  # items
MAX_CHART_SITUATIONS = 6_000  # steps times states, in a chart that is costed
MAX_FIT_STATES = 500
MAX_COUNT = 1_000_000_000  # units that one row of a log stands for
MAX_SWEEP_POINTS = 1_000_000
MAX_EXPLAINED_WAIT = 10_000  # periods, each of which is a row of `trace --why`
MAX_HORIZON = 5_000  # periods of a plan
MAX_PLAN_STEPS = 15_000_000  # edges of a plan under limits, over all its periods
