"""What was understood of a problem file: `check`."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from qcontrol.caller import either
from qcontrol.errors import counted, listing
from qcontrol.model.machine.work import Treatment
from qcontrol.model.problem import Problem
from qcontrol.output import words
from qcontrol.output.typesetting import TERMINAL, new_page
from qcontrol.output.typesetting.page import Page

_MOST_ROWS = 40
_MOST_COLUMNS = 12  # of a matrix, side by side


def problem_summary(problem: Problem) -> str:
    return f"{problem.terms.form} form, {counted(problem.size, 'working state')}"


def problem_page(problem: Problem, source: str, form: str = TERMINAL) -> str:
    page = new_page(form, words.title(problem))
    mention = problem.terms.mention

    def action(cost: float, time: float) -> str:
        downtime = f" and takes {words.downtime(problem, time)}" if time else ""
        return f"{cost:.10g}{downtime}"

    lines = [
        f"{source} is valid: {problem_summary(problem)}.",
        f"A new machine is at {mention(problem.states[0])}.",
    ]
    if problem.is_continuous:
        lines.append(_schedule_sentence(problem))
    if not problem.can_inspect:
        lines.append("There is no way to inspect.")
    for method in problem.methods if problem.can_inspect else ():
        subject = f"Inspection by {method.name}" if problem.inspections else "An inspection"
        reads = f"; it reads {listing(method.readings.names)}" if method.readings else ""
        if method.readings and method.sample:
            names = method.readings.names
            reads = f"; its sample of {method.sample:,} has {len(names)} readings, from "
            reads += f"'{names[0]}' to '{names[-1]}'"
        lines.append(f"{subject} costs {action(method.cost, method.time)}{reads}.")
    lines += [_treatment_sentence(problem, treatment) for treatment in problem.treatments]
    if problem.discount_rate:
        lines.append(f"The discount rate is {words.discount_text(problem, 6)}.")
    if problem.ages:
        lines.append("A stay ages, so the answer is a schedule by age.")
    elif problem.needs_chart:
        lines.append("The state may be unknown when work is done, so the answer is a chart.")
    if problem.failure_chance.any():
        repair = action(problem.repair_cost or 0, problem.repair_time)
        lines.append(f"The failure is {mention(problem.failure_state)}; a repair costs {repair}.")
    else:
        lines.append("No failure shows by itself.")
    lines.append(f"Blind revision is {'allowed' if problem.blind_revision else 'not allowed'}.")
    if problem.down is not None:
        down = words.state_set(problem, lambda state: bool(problem.is_down[state]))
        lines.append(f"It is down at {mention(down)}.")
    if not problem.reachable.all():
        unreached = words.state_set(problem, lambda state: not problem.reachable[state])
        lines.append(f"A new machine never reaches {mention(unreached)}.")
    page.paragraph(*lines, bold=True)

    columns = _calendar_columns(problem) if problem.is_continuous else _matrix_columns(problem)
    if problem.ages:
        columns.popitem()  # a rate of failure, which only a stay without memory has
    if not problem.revision_time.any():
        del columns["Downtime"]
    rows = [
        [problem.states[state], *(column[state] for column in columns.values())]
        for state in problem.file_order
    ]
    if len(rows) > _MOST_ROWS:
        rows[10:-10] = [[f"({len(rows) - 20:,} more)", *[""] * len(columns)]]
    page.table([problem.terms.heading, *columns], "l" + "r" * len(columns), rows)
    if problem.ages:
        _laws(page, problem)
    else:
        _wear(page, problem)
    return page.text()


def _wear(page: Page, problem: Problem) -> None:
    """The matrix or the rates, in as many tables as it takes to fit the page."""
    if problem.size > _MOST_ROWS:
        page.paragraph(f"The wear of so many states is in {either('--json', 'its attributes')}.")
        return
    step = problem.terms.step
    caption = "The chance of each state one period later:"
    values = problem.transitions
    if problem.rates is not None:
        unit = words.rate_unit(problem)
        caption = f"The rate {words.per_period(problem)} from each state to each other:"
        values = problem.rates * unit.periods
    page.paragraph(caption)
    names = list(problem.states[::step])
    columns = [
        [name, *(f"{value:.6g}" for value in column)]
        for name, column in zip(problem.all_states[::step], values[::step, ::step].T, strict=True)
    ]
    while columns:
        shown = [["From", *names], columns.pop(0)]
        while columns and len(shown) <= _MOST_COLUMNS and _fits(page, [*shown, columns[0]]):
            shown.append(columns.pop(0))
        headings, *rows = zip(*shown, strict=True)
        page.table(headings, "l" + "r" * (len(shown) - 1), rows)


def _laws(page: Page, problem: Problem) -> None:
    time = partial(words.downtime, problem)
    rows = [
        [
            state,
            words.law_text(law, time),
            *(time(law.quantile(share)) for share in (0.1, 0.5, 0.9)),
        ]
        for state, law in zip(problem.states, problem.stays, strict=True)
        if law
    ]
    page.paragraph("The law of each stay, and the time by which so many have left it:")
    page.table([problem.terms.heading, "Law", "10%", "50%", "90%"], "llrrr", rows)


def _fits(page: Page, columns: list[list[str]]) -> bool:
    return page.fits([max(map(len, column)) for column in columns])


def _treatment_sentence(problem: Problem, treatment: Treatment) -> str:
    costs = treatment.cost[treatment.allowed]
    if not len(costs):
        return f"No state can have the treatment {treatment.name}."
    price = " to ".join(dict.fromkeys(f"{cost:.10g}" for cost in (costs.min(), costs.max())))
    states = words.state_set(problem, lambda state: bool(treatment.allowed[state]))
    text = f"The treatment {treatment.name} costs {price} at {states}"
    if treatment.time.any():
        text += f", takes up to {words.downtime(problem, treatment.time.max())}"
    text += ", and changes the " + ("next period's wear" if treatment.effect is None else "state")
    return f"{text}; it may be blind." if treatment.blind else f"{text}."


def _schedule_sentence(problem: Problem) -> str:
    text = f"Wear goes on all the time. Work is scheduled to the period: {problem.period}."
    if problem.has_chosen_period:
        text += " A finer one is estimated to save under 0.1%."
    return text


def _matrix_columns(problem: Problem) -> dict[str, list[str]]:
    return {
        "Running": _cells(problem.running_cost),
        "Revision": _cells(problem.revision_cost),
        "Downtime": _cells(problem.revision_time),
        "Limit": _cells(problem.max_interval),
        "Stays": _cells(problem.wear.diagonal()),
        "Fails": _cells(problem.failure_chance),
    }


def _calendar_columns(problem: Problem) -> dict[str, list[str]]:
    def times(values: Iterable[float], if_infinite: str) -> list[str]:
        return [
            words.downtime(problem, time) if time < math.inf else if_infinite for time in values
        ]

    rates = np.asarray(problem.rates)
    unit = words.rate_unit(problem)
    stays = [1 / leaving if leaving else math.inf for leaving in rates.sum(axis=1).tolist()]
    return {
        f"Running per {unit.name}": _cells(problem.running_cost * unit.periods),
        "Revision": _cells(problem.revision_cost),
        "Downtime": times([time or math.inf for time in problem.revision_time], "none"),
        "Limit": times(problem.max_interval, "none"),
        "Lasts": times(stays, "for ever"),
        f"Fails per {unit.name}": _cells(rates[:, problem.size :].sum(axis=1) * unit.periods),
    }


def _cells(values: Iterable[float]) -> list[str]:
    return [f"{value:.7g}" if math.isfinite(value) else "none" for value in values]
