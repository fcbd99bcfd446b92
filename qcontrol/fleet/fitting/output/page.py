"""`fit`: its summary in words, and the matrix as a page."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import counted, listing
from qcontrol.fleet.fitting.checking import Band
from qcontrol.fleet.fitting.fit import Fit, Timing
from qcontrol.fleet.logs.output.page import reading_notes
from qcontrol.model.arrays import Floats
from qcontrol.numerals import to_digits
from qcontrol.output import words
from qcontrol.output.typesetting import new_page
from qcontrol.output.typesetting.lines import padded
from qcontrol.output.typesetting.page import Page
from qcontrol.output.views import view_of
from qcontrol.output.words import amount
from qcontrol.time.period import Period

_MOST_COLUMNS = 10


class _Matrix(NamedTuple):
    title: str
    entry: str  # the heading of one value
    values: Floats
    bounds: tuple[Floats, ...]


def summary(fit: Fit, group: str | None = None, with_check: bool = True) -> list[str]:
    rows = fit.rows
    fates = {
        "end a pair that was used": rows.used,
        "are a unit's first observation": rows.first,
        "end an improvement without recorded work, left out": rows.improved,
        "follow an observation within half a period, left out": rows.same_period,
        "have no state": rows.blank,
        "have no time, left out": rows.others.get("undated", 0),
        "have work, but no finding": rows.others.get("work", 0),
        f"come before {option('since')}": rows.others.get("before_since", 0),
        "follow work after a unit's last survey, left out": rows.others.get("after_last_survey", 0),
        "repeat another row": rows.repeated,
        "come too soon after a rating that was used, thinned out": rows.others.get("thinned", 0),
        "show a unit that is still failed": rows.others.get("still_failed", 0),
        "say 'running', which a later row shows too": rows.others.get("running", 0),
    }
    source = fit.source if group is None else f"{fit.source}, group {group}"
    width = len(f"{rows.total:,}") + 2
    ending = "converged" if fit.converged else "NOT converged"
    survivals = ""
    if fit.running_on:
        survivals = f"; {fit.running_on:,} ran on after their last row, as {option('until')} says"
    lines = [
        f"{source}: {counted(rows.total, 'row')}, of which",
        *(f"{count:>{width},} {fate}" for fate, count in fates.items() if count),
        *_timing_lines(fit.timing),
        f"Fitted {counted(fit.pairs, 'pair')} from {counted(fit.units, 'unit')}{survivals}.",
        *_work_lines(fit),
        f"Log-likelihood {fit.log_likelihood:z.3f}; {ending} after {fit.iterations:,} iterations.",
        *(_check_lines(fit) if with_check else []),
    ]
    bootstrap = fit.bootstrap
    solution = fit.solution
    if bootstrap:
        lines.append(
            f"Bootstrap: {counted(bootstrap.resamples, 'resample')}, seed {bootstrap.seed}."
        )
    if bootstrap and solution and bootstrap.optimal_cost and bootstrap.loss:
        problem = solution.problem
        scale = words.cost_scale(problem)
        cost = solution.objective * scale
        low, high = (end * scale for end in bootstrap.optimal_cost)
        unit = "in present cost" if problem.discount_rate else words.per_period(problem)
        lines += [
            f"Optimal cost: {amount(cost)} {unit}; 95% interval {amount(low)} to {amount(high)}.",
            f"Recommended policy: {view_of(solution).summary()}.",
            "Against each resample's own optimum, that policy loses",
            f"  {_loss(bootstrap.loss.mean * scale, cost)} {unit} on average,",
            f"  {_loss(bootstrap.loss.high * scale, cost)} or less in 95% of the resamples.",
        ]
    return lines


def _work_lines(fit: Fit) -> list[str]:
    lines = []
    if fit.jobs:
        jobs = listing([f"{name} {count:,}" for name, count in fit.jobs.items()])
        lines.append(f"Treatments within those pairs: {jobs}.")
    if fit.effects:
        lines.append(f"The effect of {listing(list(fit.effects))} was fitted with the wear.")
    if fit.is_work_scheduled:
        lines.append("Work between inspections was taken as scheduled from the last finding.")
    if fit.has_unrecorded_work:
        pairs = counted(fit.improvements, "pair")
        lines.append(f"{pairs} improved without recorded work, so such work was fitted too.")
    if fit.prompted_work is not None:
        lines.append("More of that work follows just after a finding than at other times.")
    return lines


def _loss(loss: float, cost: float) -> str:
    return amount(loss) + (f" ({loss / abs(cost):.2%})" if cost else "")


def _timing_lines(timing: Timing) -> list[str]:
    clock = timing.clock
    unit = clock.counts.nouns if clock.period and clock.counts else "periods"
    written = Period.of(clock.written_in, clock.time_unit).nouns if clock.written_in else unit
    span = f"from {clock.text(timing.first)} to {clock.text(timing.last)}"
    reading = {
        "dates": f"The times are dates, {span}.",
        "years": f"The times are calendar years, {span}.",
        "numbers": f"The times are counts of {written}, {span}.",
        "ages": f"The times are ages in {written}, {span}.",
        "pairs": "Each row is a pair of findings.",
    }
    if clock.kind == "years" and not clock.period:
        reading["years"] = f"The times are years or counts of periods, {span}."
    usual = f"{to_digits(timing.usual_gap, 4):,.10g}"
    longest = f"{to_digits(timing.longest_gap, 5):,.10g}"
    return [reading[clock.kind], f"In {unit}, the usual gap is {usual}, and the longest {longest}."]


def band_name(band: Band) -> str:
    def text(gap: float) -> str:
        return f"{gap:.3g}" if gap < 100 else f"{gap:,.0f}"

    return _range_text(text(band.shortest), text(band.longest), " to ")


def _range_text(first: str, last: str, mark: str) -> str:
    return first if first == last else f"{first}{mark}{last}"


def _check_lines(fit: Fit) -> list[str]:
    """Many states are shown in groups of neighbours."""
    if not fit.check.bands:
        return []
    count = len(fit.check.bands[0].observed)
    groups = np.array_split(np.arange(count), min(count, _MOST_COLUMNS))
    names = [_range_text(fit.states[each[0]], fit.states[each[-1]], "-") for each in groups]

    def totals(by_state: Floats) -> list[str]:
        return [f"{by_state[each].sum():,.0f}" for each in groups]

    rows = [["Gap", "", *names]]
    for band in fit.check.bands:
        rows.append([band_name(band), "found", *totals(band.observed)])
        rows.append(["", "predicted", *totals(band.predicted)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = [*widths[:2], *(-width for width in widths[2:])]
    lines = [f"  {padded([*row, ''], aligned).rstrip()}" for row in rows]
    return ["States at inspections:", *lines]


def _matrices(fit: Fit) -> Iterator[_Matrix]:
    """Each fitted matrix, with the wear first."""
    bootstrap = fit.bootstrap
    others = bootstrap.others if bootstrap else {}
    effects = bootstrap.effects if bootstrap else {}
    bounds = (bootstrap.low, bootstrap.high) if bootstrap else ()
    yield _Matrix("Probabilities", "Probability", fit.transitions, bounds)
    if fit.rates is not None:
        yield _Matrix("Rates", "Rate", fit.rates, others.get("rates", ()))
    if fit.readings is not None:
        yield _Matrix("Readings", "Reading", fit.readings, others.get("readings", ()))
    if fit.has_unrecorded_work and fit.unrecorded_work is not None:
        bounds_of_work = others.get("unrecorded_work", ())
        yield _Matrix("Unrecorded work", "Probability", fit.unrecorded_work, bounds_of_work)
    if fit.prompted_work is not None:
        title = "More unrecorded work, just after a finding"
        yield _Matrix(title, "Probability", fit.prompted_work, others.get("prompted_work", ()))
    for name, effect in fit.effects.items():
        yield _Matrix(f"The effect of {name}", "Probability", effect, effects.get(name, ()))


def _entries(fit: Fit, *matrices: Floats) -> Iterator[list[str]]:
    """From, to, and the value in each matrix, for each entry that may occur."""
    states = fit.states[: len(matrices[0])]
    for row, start in enumerate(states):
        for column, end in enumerate(states):
            values = [matrix[row, column] for matrix in matrices]
            if any(values) and not values[0] < 0:
                yield [start, end, *(f"{value:.5g}" if value >= 0 else "-" for value in values)]


def interval_lines(fit: Fit) -> list[str]:
    """The intervals, for when the output itself has no room for them."""
    lines = []
    for title, _, matrix, bounds in filter(lambda each: each.bounds, _matrices(fit)):
        lines.append(f"{title}, with 95% intervals:")
        for start, end, value, low, high in _entries(fit, matrix, *bounds):
            lines.append(f"  {start} -> {end}: {value} ({low} to {high})")
    return lines


def matrix_page(fit: Fit, form: str, group: str | None = None) -> str:
    page = new_page(form, group)
    _add_matrices(page, fit)
    return page.text()


def fit_page(fit: Fit, form: str) -> str:
    """With the summary, which the command writes apart from its result."""
    page = new_page(form)
    page.paragraph(*reading_notes(fit.log), *summary(fit, with_check=False))
    _add_matrices(page, fit)
    return page.text()


def _add_matrices(page: Page, fit: Fit) -> None:
    is_narrow = page.fits([max(len(name), 7) for name in (max(fit.states, key=len), *fit.states)])
    for at, (title, name, matrix, bounds) in enumerate(_matrices(fit)):
        states = fit.states[: len(matrix)]
        if at:
            page.paragraph(f"{title}:")
        sides = ["True", "Read as"] if name == "Reading" else ["From", "To"]
        if bounds:
            page.table([*sides, name, "2.5%", "97.5%"], "llrrr", _entries(fit, matrix, *bounds))
        elif not is_narrow:
            page.table([*sides, name], "llr", _entries(fit, matrix))
        else:
            rows = [[state, *map(_cell, row)] for state, row in zip(states, matrix, strict=True)]
            page.table([sides[0], *states], "l" + "r" * len(states), rows)


def _cell(value: float) -> str:
    if not value > 0:
        return "-"
    return f"{value:.5f}" if value >= 1e-4 else f"{value:.1e}"
