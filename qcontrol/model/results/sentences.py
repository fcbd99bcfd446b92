"""What limits a result for one machine, in words: each of the `doubts`, and the rest."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from qcontrol.caller import either, option
from qcontrol.errors import listing, warning
from qcontrol.model.arrays import Floats
from qcontrol.model.machine import Machine
from qcontrol.model.machine.sentences import time_text
from qcontrol.model.results import doubts
from qcontrol.model.results.doubts import Doubt
from qcontrol.numerals import gap_text, text_rounded_up, to_digits
from qcontrol.time.period import UNNAMED, Period

_GAP_CAUSES = {
    "work": "the work allowed ran out",
    "time": "the time limit was reached",
    "steps": "that is the price of so few steps",
    "clock": "the bound lets an inspection show the state for sure, and how long it has lasted",
}
_MOST_MOVES = 10


def warnings_of(problem: Machine, facts: Iterable[Doubt]) -> tuple[str, ...]:
    return tuple(_sentence(problem, fact) for fact in facts)


def about_problem(problem: Machine) -> tuple[str, ...]:
    """For `check`: its own warnings, and any that a result would get from it alone."""
    facts = [] if problem.has_stakes else [doubts.NothingAtStake()]
    return (*problem.warnings, *warnings_of(problem, facts))


def _sentence(problem: Machine, doubt: Doubt) -> str:
    terms = problem.terms
    match doubt:
        case doubts.LimitsBind(states):
            names = [
                terms.limit(i, time_text(problem, problem.max_interval[i]))
                for i in states[:: terms.step]
            ]
            subject = "the limit {} binds" if len(names) == 1 else "the limits {} bind"
            return f"{subject.format(listing(names))}; a longer interval would cost less"
        case doubts.ChartLimitBinds(steps):
            numbers = listing([str(step + 1) for step in steps])
            return f"max_interval binds in step {numbers}; a longer interval would cost less"
        case doubts.FreeDowntime(work, cost, saved):
            return (
                f"downtime is free here: {work} costs {cost:.6g}, but standing still for it saves "
                f"{saved:.6g}, which the policy uses; add the lost production to its cost, or "
                "write what the machine earns as a negative running_cost"
            )
        case doubts.NotOptimised(states, can_be_reached):
            names = [terms.label(state) for state in states[:: terms.step]]
            who = "under this policy a new machine" if can_be_reached else "a new machine"
            return f"{who} never reaches {listing(names)}; the decision there is not optimised"
        case doubts.GapOpen(gap, asked, cause):
            return (
                f"the gap is {gap_text(gap)}, above the {100 * asked:.3g}% asked for: "
                f"{_GAP_CAUSES[cause]}, so a cheaper chart may exist"
            )
        case doubts.LimitsLeaveGap(gap):
            return _gap_under_limits(problem, gap)
        case doubts.PeriodTooCoarse():
            return _period_too_coarse(problem, doubt)
        case doubts.NothingAtStake():
            message = "nothing puts a price on bad condition, so it is cheapest to do nothing"
            limit = f"limit them with {option('at_most')}"
            return warning(message, f"give the worse states a higher running_cost, or {limit}")
        case doubts.DowntimeIgnored(state, reached, downtime):
            label = terms.mention(state) + ("" if state == problem.states[-1] else " or worse")
            message = (
                f"the limit on {label} leaves out downtime, which is {100 * downtime:.3g}% of the "
                f"time; with that, the machine is {label}, or down, for "
                f"{100 * (reached + downtime):.3g}%"
            )
            limit = either("--at-most downtime=SHARE", 'at_most={"downtime": share}')
            return warning(message, f"to limit both, mark the state down: true, and use {limit}")
        case doubts.NoOptimum(reason):
            return f"there is no optimum to compare with: {reason}"
        case doubts.GridOfIntervals():
            return (
                "there are too many fixed intervals to try them all, so a grid was refined around "
                "its best; the cost shown is exact, but another fixed interval might be cheaper"
            )
        case doubts.OutsideModel(rule, is_blind):
            reason = f"it never inspects; allow that by leaving {terms.limit_key} out"
            if is_blind:
                reason = "it revises without inspecting; allow that with blind_revision: true"
            return f"{rule} beats the optimum because it is outside this file's model: {reason}"
        case doubts.UnfinishedCycles(machines):
            return (
                f"{machines} machines had not finished a cycle or settled when the run ended, so "
                "the simulated cost is biased; use a longer period"
            )
        case doubts.RareEvents(count):
            return (
                f"a rare event that matters to the cost is expected only {count:.2g} times in "
                "this run, so the interval may be too narrow; simulate more periods"
            )
        case doubts.NoPresentCost():
            return "the discount rate is too small to simulate the present cost"


def _gap_under_limits(problem: Machine, gap: float) -> str:
    cause = "the bound also holds for drawing lots between two policies; a finer period may help"
    if problem.discount_rate:
        cause = "with a discount, a limit on the long run proves no more than the cost without it"
    elif problem.has_chosen_period:
        cause = "the bound also holds for drawing lots between two policies"
    return f"a policy that keeps to the limits might be up to {gap_text(gap)} cheaper: {cause}"


def _period_too_coarse(problem: Machine, doubt: doubts.PeriodTooCoarse) -> str:
    own = doubt.by_matrix
    other = doubt.by_rates
    change = f"would cost {other:,.6g}, not {own:,.6g}"
    if doubt.risk in problem.states:
        change = f"would be at {problem.terms.mention(doubt.risk or '')} or worse"
        change += f" {100 * other:.4g}% of the time, not {100 * own:.4g}%"
    elif doubt.risk:
        change = f"would fail {other:.3g} times a period, not {own:.3g}"
    message = f"the period is too coarse: if wear goes on within it, this policy {change}"
    matrix = "use the named form, and replace P" if problem.paper_form else "replace transitions"
    hint = f"in that case {matrix} by {_as_continuous(problem, doubt.rates)}"
    if not problem.own_period.has_length:
        hint += ", in your own unit of time"
    elif problem.running_cost.any() or problem.has_downtime or problem.discount_rate:
        hint += "; give the other amounts their units, and leave the period out"
    else:
        hint += "; and leave the period out"
    return warning(message, hint)


def _as_continuous(problem: Machine, rates: Floats) -> str:
    """The wear as a file would have it."""
    names = problem.all_states
    own = problem.own_period
    unit = own.base if own.has_length else Period.of(UNNAMED)
    scale = own.periods_in(unit) if own.has_length else 1.0
    moves = [(start, end, rates[start, end] * scale) for start, end in np.argwhere(rates).tolist()]
    if all(end == start + 1 for start, end, _ in moves):
        parts = []
        for start, _, rate in moves:
            mean = to_digits(1 / rate, 4)
            units = unit.name if mean == 1 else unit.units
            parts.append(f"'lasts: {mean:.10g} {units}' in {names[start]}")
        return listing(parts, _MOST_MOVES)
    rows: dict[str, list[str]] = {}
    for start, end, rate in moves[:_MOST_MOVES]:
        rows.setdefault(names[start], []).append(f"{names[end]}: {rate:.4g} per {unit.name}")
    texts = [f"{name}: {{{', '.join(row)}}}" for name, row in rows.items()]
    texts += ["..."] if len(moves) > _MOST_MOVES else []
    return f"'rates: {{{', '.join(texts)}}}'"


def limits_out_of_reach(
    problem: Machine,
    least: Sequence[tuple[str, bool, float]],
    is_proved: bool,
    waits_one_period: bool,
) -> tuple[str, str]:
    """The message and the hint. `least` has each limit's name, whether it is a rate, and the
    risk."""
    unit = problem.own_period.reporting_unit
    values = []
    for name, is_rate, risk in least:
        text = f"{text_rounded_up(100 * risk, 3)}%"
        if is_rate:
            text = text_rounded_up(risk, 3)
        if is_rate and problem.is_timed_in_units:
            text = f"{text_rounded_up(risk * problem.periods_per_time_unit, 3)} per {unit.label}"
        values.append(f"{name}={text}")
    subject = "no policy keeps" if is_proved else "no policy was found that keeps"
    limits = "the limit" if len(least) == 1 else "the limits"
    hint = "ask for that"
    if waits_one_period:
        hint = f"that takes an action in every period ({problem.period}); a shorter one allows less"
    best = "the best that can be met" if is_proved else "the best found"
    return f"{subject} to {limits}; {best} is {listing(values)}", hint


def why_no_values(problem: Machine) -> str:
    """Why the report's v(i; z) cannot be shown."""
    if problem.discount_rate:
        return "does not exist with a discount, where y(z) is the equivalent cost"
    if problem.closed_classes:
        return "does not exist, because the machine can run for ever without failing"
    return "would be noise, because the machine can run almost for ever without failing"


def setting_text(value: object) -> str:
    """The value of a key in a sweep."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "null" if value is None else str(value)


def first_at(settings: Mapping[str, object], text: str) -> str:
    where = ", ".join(f"{key}={setting_text(value)}" for key, value in settings.items())
    return f"first at {where}: {text}"


def step_two_does_not_apply(problem: Machine, cause: str) -> str:
    limit = either("--set max_interval=25", "max_interval=25")
    reason, hint = {
        "chart": ("a stay ages" if problem.ages else "the state may be unknown", ""),
        "treatments": ("it knows no treatments", ""),
        "values": (f"v(i; z) {why_no_values(problem)}", ""),
        "blind": (
            "it knows no blind revision",
            f"try {either('--set blind_revision=false', 'blind_revision=False')}",
        ),
        "sure failure": ("it assumes that no state is sure to fail within a period", ""),
        "no limit": (
            "it starts from a limit T_i, and this state has none",
            "give it a max_interval"
            if problem.is_timed_in_units
            else f"give it one, as in {limit}",
        ),
    }[cause]
    reason += ", and the answer is a chart" if cause == "chart" else ""
    message = f"{option('why')} shows nothing, since the report's step II does not apply: {reason}"
    return warning(message, hint)


def step_two_too_long(rows: float, most: int) -> str:
    message = (
        f"{option('why')} shows nothing: step II has {rows:,.0f} rows, and the limit is {most:,}"
    )
    return warning(message, "give a shorter max_interval, or a longer period")
