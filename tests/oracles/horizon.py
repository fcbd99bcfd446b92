"""The least cost of a long but finite future, by dynamic programming. There is no downtime.

The end is equally far for all units, so the differences between their costs tend to the relative
costs, even for a machine that is best left alone for ever.
"""

import numpy as np


def least_costs(problem, beliefs, periods=400):
    """Less that of a new unit: for each state that was just found, and for each of these beliefs in
    the middle of a run. Treatments have an effect, and there is no limit on a wait."""
    size = problem.size
    discount = 1 / (1 + problem.discount_rate)
    repair = problem.repair_cost or 0
    runs = np.zeros((1, size))  # a row for each way to go on and to end the run
    found = np.zeros(size)
    for _ in range(periods):
        later = problem.failure_chance * (repair + found[0]) + runs @ problem.wear.T
        running = problem.running_cost + discount * later
        found = running.min(axis=0)
        for treatment in problem.treatments:
            found = np.minimum(found, treatment.cost + (running @ treatment.effect.T).min(axis=0))
        found = np.minimum(found, problem.revision_cost + found[0])
        blind = [problem.revision_cost + found[0]] * problem.blind_revision
        runs = np.vstack([running, problem.inspection_cost + found, *blind])
    return found - found[0], (runs @ beliefs.T).min(axis=0) - found[0]
