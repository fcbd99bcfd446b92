"""What was understood of a problem file: `check`."""

import math

from qcontrol.errors import counted
from qcontrol.model.problem import Problem
from qcontrol.output import words
from qcontrol.output.page import Page

_MOST_ROWS = 40


def problem_summary(problem: Problem) -> str:
    form = "paper" if problem.paper_form else "named"
    return f"{form} form, {counted(problem.size, 'working state')}"


def problem_page(problem: Problem, source: str) -> str:
    page = Page(problem.name)
    quality = "quality " * problem.paper_form

    def action(cost: float, time: float) -> str:
        return f"{cost:.10g}" + f" and takes {time:g} {words.plural_period(problem)}" * bool(time)

    lines = [
        f"{source} is valid: {problem_summary(problem)}.",
        f"A new machine is at {quality}{problem.states[0]}.",
        f"An inspection costs {action(problem.inspection_cost, problem.inspection_time)}.",
    ]
    if problem.failure_chance.any():
        repair = action(problem.repair_cost or 0, problem.repair_time)
        lines.append(f"The failure is {quality}{problem.failure_state}; a repair costs {repair}.")
    else:
        lines.append("No failure shows by itself.")
    lines.append(f"Blind revision is {'allowed' if problem.blind_revision else 'not allowed'}.")
    if not problem.reachable.all():
        unreached = words.state_set(problem, lambda state: not problem.reachable[state])
        lines.append(f"A new machine never reaches {quality}{unreached}.")
    page.paragraph(*lines, bold=True)

    columns = {
        "Running": problem.running_cost,
        "Revision": problem.revision_cost,
        **({"Downtime": problem.revision_time} if problem.revision_time.any() else {}),
        "Limit": problem.max_interval,
        "Stays": problem.wear.diagonal(),
        "Fails": problem.failure_chance,
    }
    rows = [
        [problem.states[state], *(_cell(column[state]) for column in columns.values())]
        for state in problem.file_order
    ]
    if len(rows) > _MOST_ROWS:
        rows[10:-10] = [[f"({len(rows) - 20:,} more)", *[""] * len(columns)]]
    page.table([words.state_heading(problem), *columns], "l" + "r" * len(columns), rows)
    return page.text()


def _cell(value: float) -> str:
    return f"{value:.7g}" if math.isfinite(value) else "none"
