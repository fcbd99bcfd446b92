"""The numbers that trade the planner's time against its gap. None can make a bound untrue.

"Without" says what happened when one was switched off, on plans of 3 to 60,000 units: exact and
with readings, with caps, targets, sizes and discounts. "Ties" means that some plans then took other
jobs for about the same cost. A number with no such remark only sets a scale, or ends a loop.

A tolerance for rounding stands beside its use, as does a rule that the manual states. A usual job
is `MasterProblem.job_value`, and a step is an edge of the time-expanded graph.
"""

# Dual ascent: its rounds.
FIRST_SOFTNESS = 0.02  # the temperature, in usual jobs
COLDER = 4  # times, in each round
LAST_SOFTNESS = 1e-5  # without: 4 times as slow where treatments tie exactly
FEW_RIVALS = 3_000  # close choices that end the ascent. With one round only: up to 30 times as slow
CLOSE_SHARE = 0.01  # of its node, for a choice to be close
CLOSE_FLOW = 1e-6  # and of the fleet. Without: ties
MOST_ASCENT_ROUNDS = 60

# Dual ascent: L-BFGS within a round.
NEAR = 0.03  # of a limit
NEAR_ENOUGH = 0.2  # after the usual steps. Without: gaps of up to 0.14 points more
USUAL_LBFGS_STEPS = 25
MOST_LBFGS_STEPS = 80
REACH = 0.25  # of the periods, over which prices are coupled. Without: gaps up to 0.8 points more
STILL_STEEP = 0.9  # of the first slope: Wolfe's curvature condition. Without: ties
RUNAWAY = 100  # times the prices with which a round began. Without: ties, if a failure is ruinous
MOST_LINE_STEPS = 8

# Column generation. A penalty is in usual jobs.
FIRST_PENALTY = 0.1  # the width of the first box. Without a box: ties
HIGH_PENALTY = 1e3  # only from here on may an overrun end it. Without: a refusal twice as slow
HIGHEST_PENALTY = 1e7
FAINTEST_PENALTY = 1e-3  # of it, however far a discount has faded it. Without that fading: ties
RIVALS_KEPT = 1_000  # for the next master problem. With all of them: ties
TIE_BREAK = 1e-3  # in phase one: what the dearest delay weighs beside z, against a usual job
MOST_PRICING_ROUNDS = 100

# Today's beliefs, by state aggregation.
STEPS_FOR_TODAY = 150_000  # under limits. Without: up to 3 times as slow, for about the same gap
FEWEST_BELIEFS = 50  # in a group. Without: a gap of 7.8% for 6.3%, in 30 groups
MOST_BELIEFS = 3_000  # in a group, without limits
FINEST_LATTICE = 256  # steps in the square root of a chance
COARSER_LATTICE = 0.8  # at 0.5: gaps of up to 2 points more

# Refinement of the grid.
MOST_REFINEMENTS = 3  # with none: gaps of up to 90 points more
STEPS_FOR_GRIDS = 700_000  # that all may add. Without: twice as slow, for a gap of 1 point less
GRID_GROWTH = 2  # new members for each present one
FEWEST_NEW_MEMBERS = 40  # without: gaps of up to 2 points more
MOST_REPEATED = 4  # beliefs that follow blind work to the end. Without: up to 0.8 points more
RIVALS_SOFTNESS = 0.005  # in usual jobs, of a plan whose beliefs count too. Without: other grids
SMALL_EXTRA = 0.01  # of all spending: the gap aims at no less than its share of this

# Point-based backups, which fit a chart to the fleet's beliefs.
MOST_BACKUPS = 10  # with none: what the limits add moves by up to 0.2%
MOST_BACKUP_POINTS = 100  # without: up to 100 times as slow
MOST_NEW_STEPS = 4  # of the chart, in a backup. Without: ties
MOST_CHART_SIZE = 400  # its steps times states. Without: slower, for no smaller gap, at 50 states
LEAST_BACKUP_GAIN = 0.01  # of the cost of a period

# Rounding to whole units.
MOST_ROUNDINGS = 4  # with 2: a refusal names another amount
MOST_TIGHTENINGS = 6  # with 1: plans with readings miss their targets
WORTH_A_SEARCH = 0.2  # of the allowance, in money left over. At 1: plans add up to 0.02% more
STILL_OF_USE = 1e-3  # is lost of the money left to the rest of a cap's time. At 1: up to 1% more
# The knapsack's rules are those that are best if today's price of money is so many times its own,
# and that of a target as many times less. With only the two ends: gaps of up to 0.6 points more.
OTHER_PRICES = (1e-9, 0.5, 0.8, 0.99, 1.01, 1.25, 2.0, 1e6)
AT_THE_MARGIN = 10  # units of a node, on each side. At 100: ties
MOST_IN_KNAPSACK = 100  # units
KNAPSACK_PENALTY = 1e4  # for an overrun, in usual jobs
MOST_BRANCHES = 200  # of its search: a limit that does not depend on the clock
