"""The likelihood of a log with work, year by year, with no code from the package."""

import numpy as np


def log_likelihood(history, wear, unrecorded=None, treated=None, choices=None, prompted=None):
    """Each unit from its first finding to its last.

    `treated` has, for each kind of work, the matrix of a year that starts with it. `choices` has
    the chance of each kind by state, in a year without a finding.
    """
    state, work, is_seen = history
    identity = np.eye(len(wear))
    idle = wear if unrecorded is None else unrecorded @ wear
    after_finding = idle if prompted is None else prompted @ idle
    years = np.arange(state.shape[1])
    first = is_seen.argmax(axis=1)
    last = np.where(is_seen, years, 0).max(axis=1)
    belief = np.ones((len(state), len(wear)))
    total = 0.0
    for year in years:
        seen = is_seen[:, year]
        counts = (first < year) & (year <= last)
        done = work[:, year] * (treated is not None)
        evidence = np.ones_like(belief) if choices is None else choices.T[done]
        evidence[seen] = identity[state[seen, year]]
        joint = belief * evidence
        total += np.log(joint[counts].sum(axis=1)).sum()
        belief = np.where(counts[:, None], joint, evidence + ~seen[:, None])
        belief /= belief.sum(axis=1, keepdims=True)
        steps = np.array(treated if treated is not None else [idle])[done]
        steps[done == 0] = np.where(seen[done == 0, None, None], after_finding, idle)
        belief = np.einsum("ui,uij->uj", belief, steps)
    return total
