"""The solver for stays that age: a semi-Markov machine, whose clock no inspection shows.

What matters is the state and how long the machine has been in it. Only in the first state is that
known, since it is the time since new. So the answer is a chart, whose steps follow the age.

    h          the length of a cell of time, in periods
    k          the cells since a stay began. A state and its k are one cell of the `AgeGrid`
    x          a mass: the chance of each such cell, as a row. It need not sum to 1
    n          a wait, in cells
    g          a cost per period, which is y once it is that of the policy
    V(i, k)    what the machine costs until it is new again, less g for each period until then

    grid           the chances of lasting, of leaving, and the time spent, in each cell
    runs           a run of n cells: forwards for a mass, and backwards for V
    exact          the cost of any chart under the laws
    replacement    age replacement, which is one pass
    fixed_interval the best chart of one step that repeats
    induction      backward induction on the age, which also gives the lower bound
    conversion     from its decisions to a chart
    improvement    point-based policy iteration, for what the induction cannot know
    resolution     how fine a grid must be, and what it may lose
    refinement     the induction on ever finer grids
    contest        the cheapest chart so far
    optimum        the way in

With exact inspections, and no later stay that ages but the last, the induction is the optimum.

Reference: docs/method.md. The two-stay machine is known as the delay-time model.
"""
