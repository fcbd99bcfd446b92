"""The solver for inspections that can be wrong: a partially observable MDP (POMDP).

The true state is then never known, only a belief: the chance of each state, given all readings. The
user's "chart" is a finite-state controller for that POMDP. It has nothing to do with a control
chart. Each of its steps does an action, and the observation picks the next step.

    M          the number of true working states
    b          a belief, as a row. It is often scaled by how often it occurs, so b 1 may not be 1
    t, n, e    an action: a start (no treatment, or one), a wait and an ending
    F_t        the chances of the first period, after start t
    Q^n        the chances of the n periods after the first
    O(o, i)    the chance of observation o in state i, if the run has the ending that o belongs to
    alpha_s    the alpha vector of step s: its relative cost in each true state
    y, R       the cost per period, and the cost of a revision, as in `solver`

The optimum may need infinitely many steps. So two bounds close in on it, and the answer states the
gap between them.

    pomdp                        the actions and observations, as arrays
    waits                        the waits that the lower bound looks at, and those in between
    controller, improvement      the upper bound: a controller, and point-based policy iteration
    lower_bound, mixtures        the lower bound of Yu and Bertsekas, on a grid of beliefs
    search, optimum              closing the gap, and making the chart small; start at `optimum`
    conversion, exact            between controller and chart, and the exact cost of any chart

Reference: alpha vectors and policy graphs in pomdp-py's manual; see also docs/method.md.
"""
