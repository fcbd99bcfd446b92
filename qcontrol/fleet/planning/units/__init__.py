"""One subproblem: the Markov decision process of a group's units, in what is known of each.

fleet, doubtful, commitments   where each unit stands, and the work that is fixed for it
cells                          a machine that ages, as a matrix
nodes, start                   the information states, and those of today
operations                     what an action costs, and where it takes each true state
value_function                 V without any limit; from `policy_values` or `chart_values`
belief_grid                    a finite grid for the beliefs that readings give
network, search                the reachable nodes, with their choices
forecast, schedule             the occupation measure of a plan, and each unit's next job
subproblem, unconstrained      all this for one group, and its plan when no limit binds
"""
