"""The lives in a log. An age counts from a build date, a revision or a failure."""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags, Floats, Indices


class Ages(NamedTuple):
    """For each entry. What was found as a unit was renewed belongs to the life that ended.

    Attributes:
        life: Its number, which rises through the log.
        age: In the log's periods.
        is_known: Otherwise the unit is taken as new at the first entry of that life.
    """

    life: Indices
    age: Floats
    is_known: Flags


def ages_in(log: Log) -> Ages:
    is_first = np.diff(log.unit, prepend=-1) != 0
    follows_renewal = np.roll(log.revised, 1) & ~is_first
    opens = is_first | follows_renewal | np.roll(log.is_down, 1)
    life = np.cumsum(opens) - 1
    began = np.where(follows_renewal, np.roll(log.time, 1), log.time)[opens]
    return Ages(life, log.time - began[life], follows_renewal[opens][life])
