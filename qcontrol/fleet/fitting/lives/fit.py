"""The way in: from a log to a law for each stay, with all that speaks against it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error, suggestion
from qcontrol.fleet import OfFleet
from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.exposure import have_all_failed
from qcontrol.fleet.fitting.lives.likelihood import Laws
from qcontrol.fleet.fitting.lives.maximum import LawMaximum, StayModel, at_least, maximum_of
from qcontrol.fleet.fitting.lives.records import Account, Lives, lives_in
from qcontrol.fleet.logs import sentences as about_logs
from qcontrol.fleet.logs.log import RUNNING, Log
from qcontrol.fleet.logs.unfitted import LawBasis
from qcontrol.model.display import WithPicture
from qcontrol.model.lives import Law
from qcontrol.model.lives.laws import LAWS, Exponential, Fixed, Weibull
from qcontrol.model.lives.stating import MEASURES, StatedLaw, stated_law
from qcontrol.model.problem import Problem

BEST = "best"
FAMILIES = {name: family for name, family in LAWS.items() if family is not Fixed}
_FEW_EVENTS = 10
_CLOSE_AIC = 2.0
_WIDEST = 1e3  # the ratio of the ends of an interval, beyond which it says nothing


class FittedLaw(NamedTuple):
    """One stay, in the log's periods.

    Attributes:
        figures: Its usual keys, its `mean` and its `b10` life.
        intervals: At 95%, for those that were fitted. An end may be infinite.
        given: The keys that were kept as they were given.
        left: The lives that are known to have left the state.
        others: If the law was picked: the AIC with each of the others that could be fitted.
    """

    law: Law
    figures: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    given: Mapping[str, float]
    left: int
    others: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class LawFit(OfFleet, WithPicture):
    """`laws` has each working state that is ever left. `problem` is there if costs were given.
    `lives`, `units` and `failures` count each unit that a row stands for."""

    source: str
    states: tuple[str, ...]
    laws: Mapping[str, FittedLaw]
    log_likelihood: float
    aic: float
    iterations: int
    lives: int
    units: int
    failures: int
    problem: Problem | None
    warnings: tuple[str, ...]
    log: Log = field(repr=False)
    records: Lives = field(repr=False)
    maximum: LawMaximum = field(repr=False)
    converged: bool = True  # or it would have been an error


def fit_laws(
    log: Log, basis: LawBasis | None, law: str | None, shape: float | None, drop_improvements: bool
) -> LawFit:
    """`law` and `shape` are for each stay to which the problem gives no law of its own."""
    _check_log(log)
    account = lives_in(log, basis.methods if basis else (), drop_improvements)
    lives = account.lives
    if not len(lives.end):
        hint = f"a life needs a start and a later row; give {option('built')} or {option('age')}"
        raise error("no unit was seen at any age", hint, Place(log.source))
    left = (lives.weight @ lives.have_left()).round().astype(int).tolist()
    asked = _Asked(log, basis, law, shape, left)
    found = _maximum(log, asked.stated, lives, left, may_fail=bool(asked.to_pick))
    found, others = _best_of_each(log, asked, found, lives, left)

    laws = {}
    for at, (state, stated) in enumerate(zip(log.working_states, asked.stated, strict=True)):
        if stated:
            laws[state] = _fitted(at, stated, found, left[at], others.get(at, {}))
    warnings = [*log.warnings, *asked.warnings, *_about_lives(log, account, found.laws)]
    if sum(left):
        warnings += [text for state in laws for text in _about_law(state, laws[state], found.aic)]
    else:
        (state,) = laws
        laws[state] = _only_bounded(laws[state], at_least(StayModel(asked.stated), lives, 0.05))
        warnings.append(sentences.life_is_lower_bound(state))
    problem = basis.problem_with(found.laws) if basis else None
    return LawFit(
        source=log.source,
        states=log.states,
        laws=laws,
        log_likelihood=found.log_likelihood,
        aic=found.aic,
        iterations=found.iterations,
        lives=round(float(lives.weight.sum())),
        units=account.units,
        failures=round(float(lives.weight @ lives.fails)),
        problem=problem,
        warnings=tuple(dict.fromkeys([*warnings, *(problem.warnings if problem else ())])),
        log=log,
        records=lives,
        maximum=found,
    )


def refuse_beside_laws(max_step: int | None, **others: object) -> None:
    """The options of a fit that only a matrix has a use for."""
    hint = "leave it out"
    if others.get("bootstrap"):
        hint += "; the laws get their intervals without it"
    if name := next(filter(others.get, others), None):
        raise error(f"a fit of laws cannot be combined with {option(name)}", hint)
    if max_step not in (None, 1):
        raise error(
            f"with laws, wear moves one state at a time, so {option('max_step')} is 1", hint
        )


def _check_log(log: Log) -> None:
    place = Place(log.source)
    if log.groups:
        raise error("this log is split into groups", "fit each of log.groups")
    if log.clock.kind == "pairs":
        raise error("pairs of findings have no ages to fit a law to", "give dated rows", place)
    if len(log.jobs.unit):
        name = log.treatments[log.jobs.kind[0]]
        hint = "leave that work out, or call it a revision if it makes the unit new"
        raise error(f"a fit of laws cannot take treatments, such as '{name}'", hint, place)
    if len(log.states) < 2:
        raise error("there is only one state, which is never left", "name the failure too", place)


class _Asked:
    """What is to be fitted for each working state.

    Attributes:
        stated: None for one that is never left.
        to_pick: The states whose family is to be picked.
    """

    def __init__(
        self,
        log: Log,
        basis: LawBasis | None,
        law: str | None,
        shape: float | None,
        left: list[int],
    ) -> None:
        name = None if law is None else str(law).strip().lower()
        if name not in (None, BEST, *FAMILIES):
            hint = suggestion(str(law), [*FAMILIES, BEST])
            raise error(f"cannot fit the law '{law}'", hint, Place(option("law")))
        stays = len(log.states) - 1
        given = dict(basis.stated) if basis else {}
        own = [given.get(at) for at in range(stays)]
        is_anew = all(each and not each.missing for each in own)
        self.warnings = []
        self.stated: list[StatedLaw | None] = [None] * len(log.working_states)
        self.to_pick = []
        for at, stated in enumerate(own):
            fallback = stated if is_anew else basis and basis.means.get(at)
            if fallback and not left[at] and any(left):
                self.stated[at] = fallback
                self.warnings.append(sentences.stay_kept(log.states[at]))
            elif stated and (stated.family is Fixed or not is_anew):
                self.stated[at] = stated
            else:
                family = FAMILIES.get(name or "", stated.family if stated else Exponential)
                self.stated[at] = _with_shape(Weibull if name == BEST else family, shape)
                if name == BEST:
                    self.to_pick.append(at)
        if shape is not None and name == BEST:
            raise error(f"{option('shape')} needs one law", f"give {option('law', 'weibull')}")
        if any(each and each.family is Fixed and each.missing for each in self.stated):
            raise error("a fixed stay cannot be fitted", "give its mean, or ask for another law")
        if not StayModel(self.stated).missing:
            raise error("every stay is given in full, so nothing is left to fit")
        are_all_own = all(each is other for each, other in zip(own, self.stated, strict=False))
        if (law or shape) and are_all_own:
            self.warnings.append(sentences.idle_law())


def _with_shape(family: type[Law], shape: float | None) -> StatedLaw:
    if shape is None:
        return StatedLaw(family, {})
    key = family.key_sets[0][0]
    try:
        stated = stated_law(family.name, {"shape" if key in MEASURES else key: float(shape)})
        stated._replace(given={**stated.given, "mean": 1.0}).law()  # which checks its range
    except QcontrolError as failure:
        hint = f"give {option('law', 'weibull')}" if key in MEASURES else ""
        raise error(failure.faults[0].message, hint, Place(option("shape"))) from None
    return stated


def _maximum(
    log: Log,
    stated: Sequence[StatedLaw | None],
    lives: Lives,
    left: list[int],
    may_fail: bool = False,
) -> LawMaximum:
    """Raises if the records do not settle it, unless that `may_fail`."""
    model = StayModel(stated)
    is_one_stay = len(log.states) == 2
    if (
        not sum(left)
        and is_one_stay
        and len(model.missing) == 1
        and model.missing[0][1] in ("scale", "mean", "median")
    ):
        return at_least(model, lives, 1 / math.e)
    for at, each in enumerate(stated):
        if each and left[at] < len(each.missing) and not (may_fail and left[at]):
            raise sentences.too_few_left(log, at, left[at])
    found = maximum_of(model, lives)
    vague = [at for at, key in model.missing if not found.is_settled or _is_vague(found, at)]
    if vague and not may_fail:
        at = min(vague, key=left.__getitem__)
        raise sentences.law_not_settled(log, at, left[at], stated[at])
    return found._replace(is_settled=not vague)


def _is_vague(found: LawMaximum, state: int) -> bool:
    def spread(laws: Laws) -> float:
        law = laws[state]
        return math.log(law.quantile(0.9) / law.quantile(0.1)) if law else 1.0

    low, high = found.interval(spread)
    return not high < _WIDEST * low


def _best_of_each(
    log: Log, asked: _Asked, found: LawMaximum, lives: Lives, left: list[int]
) -> tuple[LawMaximum, dict[int, dict[str, float]]]:
    """State by state, the family with the least AIC. Changes `asked.stated`."""
    others = {}
    for at in asked.to_pick:
        tried = {Weibull.name: found} if found.is_settled else {}
        for name in [name for name in FAMILIES if name != Weibull.name]:
            asked.stated[at] = StatedLaw(FAMILIES[name], {})
            with suppress(QcontrolError):
                tried[name] = _maximum(log, asked.stated, lives, left)
        if not tried:
            raise sentences.law_not_settled(log, at, left[at], None)
        best, *rest = sorted(tried, key=lambda name: tried[name].aic)
        asked.stated[at] = StatedLaw(FAMILIES[best], {})
        found = tried[best]
        others[at] = {name: tried[name].aic - found.aic for name in rest}
    return found, {
        at: {name: found.aic + more for name, more in each.items()} for at, each in others.items()
    }


def _fitted(
    state: int, stated: StatedLaw, found: LawMaximum, left: int, others: Mapping[str, float]
) -> FittedLaw:
    def own(laws: Laws) -> Law:
        law = laws[state]
        assert law is not None
        return law

    figures = own(found.laws).figures()
    low, high = found.interval(lambda laws: np.array(list(own(laws).figures().values())))
    ends = zip(figures, low.tolist(), high.tolist(), strict=True)
    intervals = {key: (a, b) for key, a, b in ends if stated.missing and key not in stated.given}
    return FittedLaw(own(found.laws), figures, intervals, stated.given, left, others)


def _only_bounded(fitted: FittedLaw, least: LawMaximum) -> FittedLaw:
    lows = (least.laws[0] or fitted.law).figures()
    return fitted._replace(intervals={key: (lows[key], math.inf) for key in fitted.intervals})


def _about_lives(log: Log, account: Account, laws: Laws) -> Iterator[str]:
    if account.guessed and laws[0] and not laws[0].is_memoryless:
        yield about_logs.taken_as_new(account.guessed)
    if account.at_zero:
        yield sentences.left_at_age_zero(account.at_zero)
    if account.cut:
        yield sentences.lives_cut_off(account.cut)
    if log.has_failure and log.clock.kind != "ages":
        if (
            RUNNING not in log.state
            and log.failed.any()
            and len(laws) == 1
            and not log.stays_failed
        ):
            yield sentences.running_lives_missing()
        elif len(laws) == 1 and have_all_failed(log) and (log.implied & log.revised).any():
            yield sentences.every_unit_has_failed()


def _about_law(state: str, fitted: FittedLaw, aic: float) -> Iterator[str]:
    if fitted.intervals and fitted.left < _FEW_EVENTS:
        yield sentences.few_have_left(state, fitted.left)
    low, high = fitted.intervals.get("shape", (0, 0))
    if low < 1 < high:
        yield sentences.may_not_age(state, low, high)
    if close := [name for name, other in fitted.others.items() if other - aic < _CLOSE_AIC]:
        yield sentences.other_laws_as_good(state, close)
