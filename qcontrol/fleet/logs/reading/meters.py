"""A meter of hours or kilometres that is set back to 0 whenever the unit is renewed.

Only the order of the rows then tells one life from the next.
"""

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.model.arrays import Flags, Floats, Indices

_OFTEN = 0.3  # of the renewals; a short life may end below the first reading of the next


def running_totals(
    records: Records, unit: Indices, reading: Floats, renews: Flags, has_state: Flags, used: Flags
) -> Floats:
    """Each reading, plus those at which the unit's earlier lives ended."""
    (order,) = used.nonzero()
    order = order[unit[order].argsort(kind="stable")]
    own = reading[order]
    is_first = np.diff(unit[order], prepend=-1) != 0
    # A row with just the work may repeat the reading of the one before it.
    is_echo = ~is_first & ~has_state[order] & (own == np.roll(own, 1))
    restarts = ~is_first & np.roll(renews[order], 1) & ~is_echo
    goes_back = ~is_first & ~restarts & (own < np.roll(own, 1))
    if goes_back.any():
        hint = f"with {option('meter_restarts', True)}, each unit's rows must be oldest first"
        place = records.place(records.time_role, int(order[goes_back.argmax()]))
        raise error("the meter goes back here, but the row before is no renewal", hint, place)
    ended = np.cumsum(np.where(restarts, np.roll(own, 1), 0))
    totals = own + (ended - ended[is_first][np.cumsum(is_first) - 1])
    times = reading.copy()
    # A reading of 0 in a new life comes after the finding that ended the last.
    times[order] = np.where(restarts & (own == 0), np.nextafter(totals, np.inf), totals)
    return times


def first_restart(unit: Indices, reading: Floats, renews: Flags, are_ages: bool) -> int | None:
    """If the times go back just after renewals, and nowhere else. The rows are sorted by unit,
    and otherwise as in the file."""
    goes_on = np.diff(unit) == 0
    step = np.diff(reading)
    goes_back = goes_on & (step < 0)
    if not goes_back.any() or (goes_back & ~renews[:-1]).any():
        return None
    if goes_back.sum() < _OFTEN * (goes_on & renews[:-1]).sum():
        return None  # as with one mistyped time
    # A list of failures above one of inspections goes back too, but no life leads up to that.
    is_led_up_to = np.append(False, goes_on & (step > 0) & ~renews[:-1])
    if not (are_ages or (goes_back & is_led_up_to[:-1]).any()):
        return None
    return int(goes_back.argmax()) + 1
