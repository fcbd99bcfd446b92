"""Units with two states and fallible readings under a budget: every history is a node of a tree.

After the caps, a unit's value comes from value iteration on a fine grid of p, its chance of being
worn.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

WEAR, RUNNING, INSPECTION, REVISION, DISCOUNT = 0.15, 10.0, 1.0, 20.0, 0.8
ALARM = np.array([0.15, 0.75])  # the chance of that reading, if sound and if worn
TEXT = f"""inspection_cost: {INSPECTION}
discount_factor: {DISCOUNT}
states:
  - {{name: sound, running_cost: 0, revision_cost: {REVISION}}}
  - {{name: worn, running_cost: {RUNNING}, revision_cost: {REVISION}}}
transitions: [[{1 - WEAR}, {WEAR}], [0, 1]]
readings:
  sound: {{quiet: {1 - ALARM[0]}, alarm: {ALARM[0]}}}
  worn: {{quiet: {1 - ALARM[1]}, alarm: {ALARM[1]}}}
"""


def _older(p):
    return p + (1 - p) * WEAR


def _readings(p):
    for if_sound, if_worn in (ALARM, 1 - ALARM):
        chance = (1 - p) * if_sound + p * if_worn
        yield chance, p * if_worn / chance


def _values():
    grid = np.linspace(0, 1, 20_001)
    values = np.zeros(len(grid))

    def running(p):
        return RUNNING * p + DISCOUNT * np.interp(_older(p), grid, values)

    for _ in range(120):
        found = [c * np.minimum(running(p), REVISION + running(0.0)) for c, p in _readings(grid)]
        values = np.minimum(running(grid), INSPECTION + sum(found))
    return lambda p: np.interp(p, grid, values)


def extra_cost(worn_chances, caps):
    """What the caps add for these units, each of which is in the middle of a run."""
    value = _values()
    rows, costs, entries, spending = {}, [], [], []

    def node(period, p, is_found):
        key = period, round(p, 12), is_found
        if key in rows:
            return rows[key]
        rows[key] = row = len(rows)

        def choice(spent, cost, following):
            column = len(costs)
            costs.append((spent + cost) * DISCOUNT**period)
            spending.append((period, column, spent))
            entries.append((row, column, 1))
            entries.extend([(node(*to), column, -chance) for chance, to in following])

        def run(spent, p):
            if period + 1 == len(caps):
                choice(spent, RUNNING * p + DISCOUNT * value(_older(p)), [])
            else:
                choice(spent, RUNNING * p, [(1, (period + 1, _older(p), False))])

        run(0, p)
        if is_found:
            run(REVISION, 0.0)
        else:
            choice(INSPECTION, 0, [(c, (period, after, True)) for c, after in _readings(p)])
        return row

    def matrix(cells, height):
        row, column, values = zip(*cells, strict=True)
        return sparse.coo_array((values, (row, column)), (height, len(costs)))

    starts = [node(0, p, False) for p in worn_chances]
    supply = np.bincount(starts, minlength=len(rows))
    result = linprog(costs, matrix(spending, len(caps)), caps, matrix(entries, len(rows)), supply)
    return result.fun - sum(map(value, worn_chances))
