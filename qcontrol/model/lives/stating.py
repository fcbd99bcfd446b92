"""A law from its keys, such as {law: weibull, shape: 3, mean: 5 years}."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from qcontrol.errors import Fault, QcontrolError, listing, suggestion
from qcontrol.model.lives import Law
from qcontrol.model.lives.laws import LAWS, Gamma, Gompertz, Lognormal, Weibull
from qcontrol.time.units import Measure

# The keys that have a unit. The others are shapes.
MEASURES = dict.fromkeys(["scale", "mean", "median", "b10", "sd"], Measure.TIME)
MEASURES |= dict.fromkeys(["hazard", "growth"], Measure.RATE)
# Beyond these a life is all but fixed, or has a mean that no machine will ever see.
SHAPE_RANGES: dict[type[Law], tuple[float, float]] = {
    Weibull: (0.1, 200),
    Lognormal: (0.005, 4),
    Gamma: (0.05, 10_000),
    Gompertz: (1e-60, 1e6),
}
_SHARES = {"median": 0.5, "b10": 0.1}


class LawError(QcontrolError):
    """A fault in one `key`, or in the law as a whole if that is None."""

    def __init__(self, message: str, hint: str, key: str | None) -> None:
        super().__init__(Fault(message, hint))
        self.key = key


class StatedLaw(NamedTuple):
    """A `family`, and those of its keys that are `given`, in periods. A fit finds the others."""

    family: type[Law]
    given: Mapping[str, float]

    @property
    def missing(self) -> list[str]:
        keys = next(keys for keys in self.family.key_sets if self.given.keys() <= set(keys))
        return [key for key in keys if key not in self.given]

    def scaled(self, factor: float) -> "StatedLaw":
        """As `Law.scaled`."""
        factors = {Measure.TIME: factor, Measure.RATE: 1 / factor, None: 1.0}
        given = {key: value * factors[MEASURES.get(key)] for key, value in self.given.items()}
        return self._replace(given=given)

    def law(self) -> Law:
        """Raises unless all its keys are given, and make a law that can be worked with."""
        if self.missing:
            hint = f"{_ways_to_state(self.family)}; or have fit find the rest"
            raise LawError(
                f"this {self.family.title} law lacks {listing(self.missing)}", hint, None
            )
        shape = shape_of(self.family, self.given)
        low, high = SHAPE_RANGES.get(self.family, (1, 1))
        if not low <= shape <= high:
            raise _extreme_shape(self, shape, low, high)
        return law_with(self.family, self.given)


def family_named(name: str) -> type[Law]:
    family = LAWS.get(name.strip().lower().replace("-", ""))
    if family is None:
        raise LawError(f"unknown law '{name[:40]}'", suggestion(name, LAWS), "law")
    return family


def stated_law(name: str, given: Mapping[str, float]) -> StatedLaw:
    """Raises if the keys contradict each other. Some may be missing."""
    family = family_named(name)
    so_far: list[str] = []
    for key, value in given.items():
        if not any(key in keys for keys in family.key_sets):
            raise LawError(f"a {family.title} law has no '{key}'", _ways_to_state(family), key)
        if not any({*so_far, key} <= set(keys) for keys in family.key_sets):
            message = f"{key} cannot stand beside {listing(so_far)}"
            raise LawError(message, _ways_to_state(family), key)
        if not 0 < value < math.inf:
            hint = "a stay that never varies is law: fixed" if key in ("sd", "sigma") else ""
            raise LawError(f"{key} must be more than 0", hint, key)
        so_far.append(key)
    return StatedLaw(family, dict(given))


def shape_of(family: type[Law], keys: Mapping[str, float]) -> float:
    if "sd" in keys:
        return family.shape_for(min(max(keys["sd"] / keys["mean"], 1e-9), 1e9))
    if "growth" in keys:
        return keys["hazard"] / keys["growth"]
    return keys.get("shape", keys.get("sigma", 1.0))


def law_with(family: type[Law], keys: Mapping[str, float]) -> Law:
    """For keys that state it in full."""
    unit = family(shape_of(family, keys), 1.0)
    if "growth" in keys:
        return unit.scaled(1 / keys["growth"])
    if "mean" in keys:
        return unit.scaled(keys["mean"] / unit.mean)
    if usual := keys.keys() & set(family.key_sets[0]) & MEASURES.keys():
        return unit.scaled(keys[usual.pop()])  # which is the scale itself
    (key,) = keys.keys() & _SHARES.keys()
    return unit.scaled(keys[key] / unit.quantile(_SHARES[key]))


def _ways_to_state(family: type[Law]) -> str:
    others: dict[str, list[str]] = {}
    for first, *rest in family.key_sets:
        others.setdefault(first, []).extend(rest)
    ways = []
    for first, rest in others.items():
        choice = rest[0] if len(rest) == 1 else f"one of {listing(rest)}"
        ways.append(f"{first} with {choice}" if rest else first)
    return f"give {'; or '.join(ways)}"


def _extreme_shape(stated: StatedLaw, shape: float, low: float, high: float) -> LawError:
    key = next(key for key in ("sd", "growth", "sigma", "shape") if key in stated.given)
    term = {"sd": "the shape that this sd gives", "growth": "hazard over growth"}.get(key, key)
    message = f"{term} is {shape:.4g}, but must be from {low:g} to {high:g}"
    return LawError(message, "a stay that hardly varies is law: fixed", key)
