"""Problems, strategies and results: frozen, validated, numpy only. Start with `problem`.

problem        the `Problem`, which puts the next three together
machine/       its values, and what follows from them
wear/          the laws of wear, and how each becomes what a solver needs
lives/         how long a stay lasts: Weibull and its kin
validation/    the rules that the values must meet
refinement     the same problem with a finer period
strategies/    what to do: a policy, or a chart
results/       what the solvers return, and the doubts about that

The other files serve all of these: arrays and their labels, names, limits, progress and display.
"""
