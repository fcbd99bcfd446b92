"""The units of one problem: where they stand, what they can do, and what comes of it.

fleet, commitments, start    where each unit stands, and the node that it starts in
operations                   what an action costs, and where it takes each true state
valuation                    what is best without a limit; from `policy_values` or `chart_values`
nodes, routing               what is known of a unit, and a finite grid for that
network, search              the nodes that can occur, with their choices
forecast, schedule           the flow of true states, and each unit's next job
case, unlimited              all this for one problem, and its plan when no limit binds
"""
