"""The cheapest policy that keeps to limits on risk: a constrained semi-Markov decision process.

    c(z)     the cost per period of a policy z; with a discount, the one equal to its present cost
    r(z)     its risks: a share of time in some states, or a rate of failures
    b        the limits on those
    u        a price on each risk, which is added to the running cost or to that of a repair

For any prices u >= 0, no policy with r(z) <= b costs less than

    min over z of  c(z) + u . r(z),  less  u . b.

That is Lagrangian relaxation, and the minimum is an ordinary problem for the ordinary solver.

    limits       what is limited, and the problem with prices on it
    mixture      the next prices, from the policies so far
    search       column generation, until the bound meets the cheapest mixture; start here
    adjustment   from that mixture to one policy, which draws no lots

A discounted cost and a long-run risk do not add up like that. There the prices only guide the
search, and the bound is the optimum without limits.
"""
