"""What was understood of a problem file: `check`."""

import math

from qcontrol.errors import counted, listing
from qcontrol.model.problem import Problem
from qcontrol.model.work import Treatment
from qcontrol.output import words
from qcontrol.output.pages.page import Page

_MOST_ROWS = 40


def problem_summary(problem: Problem) -> str:
    return f"{problem.terms.form} form, {counted(problem.size, 'working state')}"


def problem_page(problem: Problem, source: str) -> str:
    page = Page(words.title(problem))
    mention = problem.terms.mention

    def action(cost: float, time: float) -> str:
        downtime = f" and takes {time:g} {words.plural_period(problem)}" if time else ""
        return f"{cost:.10g}{downtime}"

    lines = [
        f"{source} is valid: {problem_summary(problem)}.",
        f"A new machine is at {mention(problem.states[0])}.",
    ]
    for method in problem.methods:
        subject = f"Inspection by {method.name}" if problem.inspections else "An inspection"
        reads = f"; it reads {listing(method.readings.names)}" if method.readings else ""
        lines.append(f"{subject} costs {action(method.cost, method.time)}{reads}.")
    lines += [_treatment_sentence(problem, treatment) for treatment in problem.treatments]
    if problem.discount_rate:
        lines.append(
            f"The discount rate is {100 * problem.discount_rate:.6g}% {words.per_period(problem)}."
        )
    if problem.needs_chart:
        lines.append("The state may be unknown when work is done, so the answer is a chart.")
    if problem.failure_chance.any():
        repair = action(problem.repair_cost or 0, problem.repair_time)
        lines.append(f"The failure is {mention(problem.failure_state)}; a repair costs {repair}.")
    else:
        lines.append("No failure shows by itself.")
    lines.append(f"Blind revision is {'allowed' if problem.blind_revision else 'not allowed'}.")
    if not problem.reachable.all():
        unreached = words.state_set(problem, lambda state: not problem.reachable[state])
        lines.append(f"A new machine never reaches {mention(unreached)}.")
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
    page.table([problem.terms.heading, *columns], "l" + "r" * len(columns), rows)
    return page.text()


def _treatment_sentence(problem: Problem, treatment: Treatment) -> str:
    costs = treatment.cost[treatment.allowed]
    if not len(costs):
        return f"No state can have the treatment {treatment.name}."
    price = " to ".join(dict.fromkeys(f"{cost:.10g}" for cost in (costs.min(), costs.max())))
    states = words.state_set(problem, lambda state: bool(treatment.allowed[state]))
    text = f"The treatment {treatment.name} costs {price} at {states}"
    if treatment.time.any():
        text += f", takes up to {treatment.time.max():g} {words.plural_period(problem)}"
    text += ", and changes the " + ("next period's wear" if treatment.effect is None else "state")
    return f"{text}; it may be blind." if treatment.blind else f"{text}."


def _cell(value: float) -> str:
    return f"{value:.7g}" if math.isfinite(value) else "none"
