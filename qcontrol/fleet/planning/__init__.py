"""The planner: a weakly coupled Markov decision process, solved by Lagrangian relaxation.

Each unit is a small MDP of its own. Only the limits couple them: caps on the spending, and targets
for the share in bad states. In the occupation measure x, the fleet's problem is a linear program,
the master problem:

    minimise    sum of c(a) x(t, a),  plus h of where the units stand at T
    subject to  in each node and period, what flows out is what flows in
                sum over a of u(k, a) x(t, a) <= B(k, t)       for each limit k and period t

With a price p(k, t) in the place of each limit, it falls apart into a subproblem for each group of
units, which backward induction solves.

    M          the number of true working states
    b          a belief: the chance of each true state, as a row
    n, a       a node, which is what is known of a unit; and a choice in it
    t, T       a period, from 0 for today; and the number of periods that are planned
    x(t, a)    the flow: the total size of the units that take a choice
    c(a)       what a choice costs for each unit of size, less y if a period passes
    u(k, a)    what it uses of limit k: money from the budget, or room in a bad state
    B(k, t)    the limit, and p(k, t) its price: the Lagrange multiplier
    y, h       the solver's cost per period, and its relative cost, which values period T

Periods that share a cap, as the quarters of a year do, add up their use in one such limit.

    plan                          the way in: each step in turn
    spans, today, caps, request   the time step, and the options in it
    subproblems                   the units of each group, and those that are left out
    units/                        one subproblem: its network, and its plan without limits
    budget/                       the master problem: all subproblems, under the limits
    scenarios                     which of those two each budget needs
    work_list, totals, results    the rows, the forecast, and the plan as a whole
    doubts, sentences             its warnings
    tuning                        the numbers that trade time against a smaller gap
    output/                       the plan for its readers
"""
