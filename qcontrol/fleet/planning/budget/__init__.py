"""The plan under limits, for all problems together. Start with `planner`.

limits, size_classes               the caps and targets, and the jobs that a cap rules out
unrolled, passes                   the networks over time; values backward and flows forward
prices, program, highs             prices that are nearly right, and then the exact optimum
refinement                         a finer grid of beliefs
rounding, whole_units, knapsack    today's choices in whole units
following, turns                   the forecast of the real units, and their next jobs
shortfall                          the least budget, and limits that cannot be met
"""
