"""Wear as a stay in each state in turn, where a stay may age.

No matrix describes that, and `ageing` solves it from the laws themselves. The machine still gets
the rates of the mean stays, which tell which state leads to which, and on what scale of time.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qcontrol.errors import error
from qcontrol.model.lives import Law
from qcontrol.model.wear import StatedWear
from qcontrol.model.wear.lasts import ExponentialStays


class AgeingStays(ExponentialStays):
    argument = "laws"

    def stated(self, given: Any, states: Sequence[str] | None, failure: str | None) -> StatedWear:
        if not all(isinstance(law, Law | None) for law in given):
            raise error("laws are those that a problem has kept", "state them with lasts")
        means = np.array([law.mean if law else math.inf for law in given])
        stated = super().stated(means, states, failure)
        ages = any(law and not law.is_memoryless for law in given)
        return stated._replace(fields=stated.fields | {"laws": tuple(given) if ages else None})


LAW = AgeingStays()
