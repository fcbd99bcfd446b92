"""From a log to a law for each stay: maximum likelihood for censored and truncated lives.

    T_j        the age at which a life enters the working state j, with T_0 = 0
    S_j, f_j   the survival and the density of the stay in j, which is T_(j+1) - T_j

An inspection only says between which ages T_j lies. A failure comes at its recorded age.

    records         a log as lives
    likelihood      the chance of each life
    maximum         Newton's method, and the intervals
    fit             the way in
    estimates       Kaplan-Meier and Turnbull, which assume no law
    memory          the test of a fit that has no laws
"""
