"""The planner: a constrained Markov decision process over a fleet, solved by prices.

Only the limits tie the units together: caps on the spending, and targets for the share in bad
states. With a price on each limit, every unit is on its own. That is Lagrangian relaxation.

    M          the number of true working states
    b          a belief: the chance of each true state, as a row
    n, a       a node, which is what is known of a unit; and a choice in it
    t, T       a period, from 0 for today; and the number of periods that are planned
    x(t, a)    the flow: the total size of the units that take a choice
    c(a)       what a choice costs for each unit of size, less y if a period passes
    u(k, a)    what it uses of limit k: money from the budget, or room in a bad state
    B(k, t)    the limit, and p(k, t) its price
    y, h       the solver's cost per period, and its relative cost, which values period T

    minimise  sum of c x + h at T    subject to  sum over a of u(k, a) x(t, a) <= B(k, t)

Periods that share a cap, as the quarters of a year do, add up their use in one such limit.

    today, spans, caps, request   the way in: the span, and then the options
    plan                          each step in turn
    units/                        the network of one problem, and its plan without limits
    budget/                       the plan under limits
    scenarios                     which of those two each budget needs
    work_list, doubts, results    the rows, the warnings, and the plan as a whole
"""
