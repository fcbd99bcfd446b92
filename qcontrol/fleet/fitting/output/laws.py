"""A fit of laws in words, as a page, and as JSON and CSV."""

import math
from collections.abc import Mapping

from qcontrol.errors import counted, listing
from qcontrol.fleet.fitting.lives.fit import FittedLaw, LawFit
from qcontrol.fleet.logs.output.json_csv import account_fields
from qcontrol.fleet.logs.output.page import reading_notes
from qcontrol.model.lives.stating import MEASURES
from qcontrol.numerals import to_digits
from qcontrol.output.json_csv.json_objects import JsonObject
from qcontrol.output.typesetting import new_page
from qcontrol.output.typesetting.page import Page
from qcontrol.time.period import UNNAMED, Period
from qcontrol.time.units import Measure

_NAMES = {"b10": "B10 life"}


def unit_of(fit: LawFit) -> tuple[Period, float]:
    """The unit in which its times are shown, and how many of those make a period of the log."""
    counts = fit.log.clock.counts or Period.of(UNNAMED)
    return (counts.base, counts.count) if counts.has_length else (counts, 1.0)


def in_unit(fit: LawFit, key: str, value: float) -> tuple[float, str]:
    """A figure as it is shown, and what follows its number."""
    unit, count = unit_of(fit)
    if MEASURES.get(key) is Measure.TIME:
        return value * count, f" {unit.units}"
    return (value / count, f" per {unit.name}") if key in MEASURES else (value, "")


def _number(value: float) -> str:
    return f"{to_digits(value, 4):,.10g}" if 1e-4 <= value < 1e10 else f"{value:.4g}"


def _cells(fit: LawFit, fitted: FittedLaw, key: str) -> list[str]:
    """Its name, its value and its interval."""
    value, unit = in_unit(fit, key, fitted.figures[key])
    interval = "as given"
    if key in fitted.intervals:
        low, high = (in_unit(fit, key, end)[0] for end in fitted.intervals[key])
        interval = f"{_number(low)} {f'to {_number(high)}' if high < math.inf else 'or more'}"
    return [_NAMES.get(key, key), _number(value) + unit, interval]


def summary(fit: LawFit, group: str | None = None) -> list[str]:
    source = fit.source if group is None else f"{fit.source}, group {group}"
    lives = f"{fit.lives:,} {'life' if fit.lives == 1 else 'lives'}"
    ends = [f"{each.left:,} left {state}" for state, each in fit.laws.items()]
    if fit.log.has_failure:
        ends[-1] = f"{fit.failures:,} failed"
    if late := round(float(fit.records.weight @ (fit.records.entry > 0))):
        ends.append(f"{late:,} came under watch after they were new")
    return [
        f"{source}: {counted(fit.log.rows, 'row')}, with {lives} of {counted(fit.units, 'unit')}.",
        f"Of those lives, {listing(ends)}.",
        f"Log-likelihood {fit.log_likelihood:z.3f}; AIC {fit.aic:z.2f}.",
    ]


def law_lines(fit: LawFit) -> list[str]:
    """For when the output itself has no room for them."""
    lines = []
    for state, fitted in fit.laws.items():
        lines.append(f"{state}: {fitted.law.title}, with 95% intervals:")
        cells = (_cells(fit, fitted, key) for key in fitted.figures)
        lines += [f"  {name} {value} ({interval})" for name, value, interval in cells]
        if fitted.others:
            lines.append(f"  {_others(fitted)}")
    return lines


def _others(fitted: FittedLaw) -> str:
    others = [f"{name} {aic:z.2f}" for name, aic in fitted.others.items()]
    return f"The other laws have a higher AIC: {listing(others)}."


def laws_page(fit: LawFit, form: str, group: str | None = None) -> str:
    page = new_page(form, group)
    _add_laws(page, fit)
    return page.text()


def law_fit_page(fit: LawFit, form: str) -> str:
    """With the summary, which the command writes apart from its result."""
    page = new_page(form)
    page.paragraph(*reading_notes(fit.log), *summary(fit))
    _add_laws(page, fit)
    return page.text()


def _add_laws(page: Page, fit: LawFit) -> None:
    rows = []
    for state, fitted in fit.laws.items():
        for at, key in enumerate(fitted.figures):
            lead = ["", ""] if at else [state, fitted.law.title]
            rows.append([*lead, *_cells(fit, fitted, key)])
    page.table(["State", "Law", "", "Estimate", "95% interval"], "lllrr", rows)
    for state, fitted in fit.laws.items():
        if fitted.others:
            page.paragraph(
                f"{state}: {fitted.law.title} has an AIC of {fit.aic:z.2f}.", _others(fitted)
            )


def laws_json(fit: LawFit, group: str | None = None) -> JsonObject:
    data: JsonObject = {
        "format": 1,
        "source": fit.source,
        "states": fit.states,
        "period": fit.log.clock.unit,
        "laws": {state: _law_json(fit, fitted) for state, fitted in fit.laws.items()},
        "log_likelihood": fit.log_likelihood,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "lives": fit.lives,
        "failures": fit.failures,
        "units": fit.units,
        "rows": {"total": fit.log.rows},
    }
    if group is not None:
        data["group"] = group
    return data | account_fields(fit.log) | {"warnings": list(fit.warnings)}


def _law_json(fit: LawFit, fitted: FittedLaw) -> JsonObject:
    intervals = {key: [low, _finite(high)] for key, (low, high) in fitted.intervals.items()}
    data = {"law": fitted.law.name, **fitted.figures, "intervals": intervals, "aic": fit.aic}
    data |= {"left": fitted.left, "given": list(fitted.given)}
    return data | {"others": dict(fitted.others)} if fitted.others else data


def _finite(value: float) -> float | None:
    return value if value < math.inf else None


def law_rows(fits: Mapping[str | None, LawFit]) -> list[JsonObject]:
    """A row for each figure. Groups are told apart by a first column."""
    rows = []
    for group, fit in fits.items():
        lead: JsonObject = {} if group is None else {"group": group}
        for state, fitted in fit.laws.items():
            for key, value in fitted.figures.items():
                low, high = map(_finite, fitted.intervals.get(key, (math.inf, math.inf)))
                own = {"state": state, "law": fitted.law.name, "figure": key, "value": value}
                rows.append(lead | own | {"low": low, "high": high, "period": fit.log.clock.unit})
    return rows
