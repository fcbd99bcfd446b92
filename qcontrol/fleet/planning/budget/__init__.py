"""The master problem: the plan under limits, for all subproblems together. Start with `planner`.

limits, size_classes              the caps and targets, and the jobs that a cap rules out
time_expanded, master             the networks over time, and the linear program on that graph
pricing                           the Lagrangian subproblem: backward induction at given prices
dual_ascent                       prices that are nearly right, from the smoothed dual
column_generation,                the exact optimum: a restricted master problem, which `highs`
  restricted_master, highs        solves, and to which pricing adds columns
refinement                        a finer grid of beliefs, while the gap is open
rounding, first_fit, knapsack     today's choices in whole units
rollout, turns                    the forecast of the real units, and their next jobs
shortfall                         the least budget, and limits that cannot be met
"""
