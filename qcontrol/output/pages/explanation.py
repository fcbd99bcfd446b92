"""`trace --why`: step II for one quality, row by row."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from qcontrol.caller import either
from qcontrol.model.problem import Problem
from qcontrol.model.results import Step
from qcontrol.output import words
from qcontrol.output.typesetting.formulas import WithFormulas
from qcontrol.output.typesetting.page import Page
from qcontrol.solver.iteration.explanation import Explanation, WaitRow

_Format = Callable[[float], str]
_MOST_ROWS = 60
_NEIGHBOURS = 2  # the rows that a longer table keeps on either side of one that matters
_FEWEST_DIGITS = 5
_MOST_DIGITS = 10


def add_key(page: Page, problem: Problem, state: int) -> None:
    """What the columns mean, in the report's symbols."""
    lines = [
        WithFormulas("How step II decides for %s (section 5)", problem.label(state)),
        WithFormulas(
            "Say it was found $n$ periods ago, and the machine has not failed since. For $n = T_i$ "
            "down to 1, the lowest of these costs wins, and becomes $alpha_i(n)$:"
        ),
        WithFormulas("inspect ($a_k1$, $b_k2$): $J + sum_j p~_ij^(n) v(j; z)$."),
        WithFormulas("go on ($a_k2$, $b_k3$): $q(i, n) alpha_i(n + 1)$, the best later choice."),
        WithFormulas("as before ($b_k1$): go on until the present interval ends."),
        WithFormulas("The report's $k$ is $T_i - n$. It writes $b$ below the present interval."),
    ]
    if problem.methods[0].time:
        lines.append(
            WithFormulas("Here $J$ is the inspection's cost, less $y$ times its downtime.")
        )
    if problem.is_timed_in_units:
        lines.append(WithFormulas("A period is %s.", words.periods(problem, 1)))
    page.paragraph(*lines, bold=True)


def add_explanation(
    page: Page, problem: Problem, state: int, step: Step, explanation: Explanation
) -> None:
    present = explanation.present
    rows = explanation.rows
    shown = _worth_showing(rows, [rows[0].periods, present, rows[-1].interval, 1])
    number = _telling_format(shown, explanation)
    cells = []
    for at, row in enumerate(shown):
        if at and shown[at - 1].periods > row.periods + 1:
            cells.append(["...", *[""] * 6])
        cells.append(_cells(row, number))
    label = problem.label(state)
    page.paragraph(WithFormulas(f"Step II for %s, which had $t_i = {present}$:", label))
    headings = ["$n$", "$q(i, n)$", "inspect", "go on", "as before", "wins", "$t_i(n)$"]
    page.table(list(map(WithFormulas, headings)), "rrrrrlr", cells)
    lines = [
        *_about_interval(rows, int(step.next_policy.interval[state]), number),
        *_about_revision(label, state, step, explanation, number),
    ]
    if len(shown) < len(rows):
        lines.append(f"{either('--format csv', 'to_frame()')} has all {len(rows):,} rows.")
    page.paragraph(*lines)


def _worth_showing(rows: Sequence[WaitRow], marks: Sequence[int]) -> Sequence[WaitRow]:
    if len(rows) <= _MOST_ROWS:
        return rows
    return [row for row in rows if min(abs(row.periods - n) for n in marks) <= _NEIGHBOURS]


def _telling_format(rows: Sequence[WaitRow], explanation: Explanation) -> _Format:
    """With enough decimals that each winner is seen to be lower."""
    pairs = [(row.inspect, row.go_on) for row in rows if row.go_on is not None]
    if explanation.revise is not None:
        pairs.append((explanation.keep, explanation.revise))
    largest = max(abs(row.inspect) for row in rows) or 1.0
    whole_digits = Decimal(largest).adjusted() + 1  # 2 for 44.6, and -1 for 0.0446

    def with_digits(digits: int) -> _Format:
        decimals = max(digits - whole_digits, 0)
        return lambda value: f"{value:z.{decimals}f}"

    finest = with_digits(_MOST_DIGITS)
    differing = [(one, other) for one, other in pairs if finest(one) != finest(other)]
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        written = with_digits(digits)
        if all(written(one) != written(other) for one, other in differing):
            return written
    return finest


def _cells(row: WaitRow, number: _Format) -> list[str]:
    compared = [row.inspect, row.go_on, row.as_before]
    winner = "inspect" if row.interval == row.periods else "go on"
    return [
        str(row.periods),
        "" if row.go_on is None else f"{row.q:.6f}",
        *("" if value is None else number(value) for value in compared),
        "the limit" if row.go_on is None else winner,
        str(row.interval),
    ]


def _about_interval(rows: Sequence[WaitRow], taken: int, number: _Format) -> list[str]:
    best = rows[-1].interval
    row = next(row for row in rows if row.periods == best)
    if row.go_on is None:
        reason = "Inspecting never wins before the limit"
    else:
        scores = f"{number(row.inspect)} against {number(row.go_on)}"
        reason = f"Inspecting last wins at $n = {best}$, with {scores}"
    lines: list[str] = [WithFormulas(f"{reason}, so $t_i = {best}$.")]
    if taken != best:
        tie = f"qcontrol takes $t_i = {taken}$: from the start of the run, the two tie in cost."
        lines.append(WithFormulas(tie))
    return lines


def _about_revision(
    label: str, state: int, step: Step, explanation: Explanation, number: _Format
) -> list[str]:
    if explanation.revise is None:
        reason = "has no revision cost" if state else "is the best"
        return [f"There is no test for a revision: {label} {reason}."]
    was_revised = step.policy.revise[state]
    is_revised = step.next_policy.revise[state]
    keep = number(explanation.keep)
    revise = number(explanation.revise)
    sides = f"keeping costs $(1 - p_i0) alpha_i(1) = {keep}$, and revising {revise}"
    if was_revised:
        test = f"Test (a): {sides}."
    else:
        test = f"Test (b): {sides}. Before, $v(i; z) = {number(explanation.value)}$."
    decision = "revised" if is_revised else "kept"
    outcome = f"is still {decision}" if is_revised == was_revised else f"is now {decision}"
    is_tie = keep == revise or is_revised != (explanation.revise < explanation.keep)
    reason = "They tie" if is_tie else f"{'Revising' if is_revised else 'Keeping'} is cheaper"
    return [WithFormulas(test), f"{reason}, so {label} {outcome}."]
