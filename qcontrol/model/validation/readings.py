"""The rules for readings, whether they come from a problem file, a table or a frame."""

import numpy as np

from qcontrol.errors import error
from qcontrol.model import limits
from qcontrol.model.arrays import Floats
from qcontrol.model.machine import sentences
from qcontrol.model.machine.checks import Checks, Field, is_sum_of, is_whole, transposed_fault
from qcontrol.model.machine.work import Readings
from qcontrol.model.names import is_named_total


def checked_readings(
    given: Readings | None, size: int, checks: Checks, *field: str | int
) -> Readings | None:
    """Without a column of totals, and with rows that sum to 1."""
    if given is None:
        return None
    names = given.names
    shape = (size, len(given.names))
    if given.chances.shape != shape or not names or len(set(names)) < len(names):
        raise error(f"readings need distinct names, and chances of the shape {shape}")
    if len(names) > limits.MAX_READINGS:
        message = f"there are {len(names):,} readings; the limit is {limits.MAX_READINGS}"
        checks.fault(message, "merge some", *field)
    chances = checks.chances(given.chances, names, *field)
    total = _total_column(names, chances)
    if total is not None:
        parts = np.delete(chances, total, axis=1)
        if not _adds_up(parts, chances[:, total], names[total], checks, field):
            return given
        names = (*names[:total], *names[total + 1 :])
        chances = parts
    sums = chances.sum(axis=1)
    if len(names) == 1 and not is_whole(sums).all() and not np.isnan(sums).any():
        state = int(sums.argmax())
        is_percent = 1 < sums[state] <= 100
        chance = sums[state] / 100 if is_percent else min(sums[state], 1)
        hint = sentences.one_chance_hint(checks.terms.states[state], chance)
        checks.fault("there is one number for each state, and so only one reading", hint, *field)
    elif not is_whole(sums).all() and (transposed := transposed_fault(chances)):
        hint = "each row must be a true state, with the chance of each reading in that state"
        checks.fault(transposed.message, hint, *field)
    else:
        chances = checks.distributions(chances, *field)
    return Readings(names, chances)


def _total_column(names: tuple[str, ...], chances: Floats) -> int | None:
    """A reading may be called "total" or "n" too, so the numbers must agree with the name."""
    if len(names) < 2:
        return None
    are_chances = is_whole(chances.sum(axis=1)).all()  # with this column among them
    has_yes = "y" in map(str.casefold, names)
    for column in reversed(range(len(names))):
        totals = chances[:, column]
        parts = np.delete(chances, column, axis=1)
        adds_up = is_sum_of(totals, parts)
        always_adds_up = adds_up.all() and len(names) > 2 and len(chances) > 1
        means_no = has_yes and names[column].casefold() == "n"
        if is_named_total(names[column]) and not means_no:
            holds_parts = (totals >= parts.sum(axis=1)).all() or is_whole(parts.sum(axis=1)).all()
            may_be_total = not are_chances and (holds_parts or adds_up.mean() >= 0.5)
            if always_adds_up or may_be_total:
                return column
        elif always_adds_up and not are_chances and column in (0, len(names) - 1):
            return column
    return None


def _adds_up(parts: Floats, totals: Floats, name: str, checks: Checks, field: Field) -> bool:
    if not is_named_total(name):
        checks.warnings.append(sentences.reading_taken_as_total(name, checks.place(*field)))
    sums = parts.sum(axis=1)
    if is_whole(sums).all():
        return True  # beside chances, n may be the size of the trial
    wrong = np.flatnonzero(~is_sum_of(totals, parts) & ~np.isnan(sums + totals)).tolist()
    for state in wrong:
        message = (
            f"the readings of {checks.terms.label(state)} add up to {sums[state]:.10g}, "
            f"but '{name}' is {totals[state]:.10g}"
        )
        hint = "correct the row; every outcome needs a column, a miss as well as a hit"
        checks.fault(message, hint, *field, state)
    return not wrong
