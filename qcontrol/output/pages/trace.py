"""The iteration, in tables shaped like the report's Tabel 1-3; or the rounds of a search."""

from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.numerals import gap_text
from qcontrol.output import words
from qcontrol.output.typesetting import TERMINAL, new_page
from qcontrol.output.typesetting.formulas import WithFormulas
from qcontrol.output.typesetting.page import Page
from qcontrol.output.views import view_of
from qcontrol.output.views.policy import interval_text, treatment_name
from qcontrol.solver.iteration.trace import Trace

_ABOUT_BELIEFS = (
    "Inspection is imperfect, so two bounds close in on the least cost. The lower one rests on "
    "a growing set of beliefs about the state; the upper one is the best chart so far."
)
_ABOUT_AGES = (
    "A stay ages, so two bounds close in on the least cost. The lower one comes from working back "
    "through a grid of ages, less what that grid may lose; the upper one is the best schedule "
    "so far."
)


def trace_page(trace: Trace, detail: bool, form: str = TERMINAL) -> str:
    solution = trace.solution
    if solution.rounds:
        return _rounds_page(solution, form)
    problem = solution.problem
    steps = solution.steps
    page = new_page(form, words.title(problem))
    page.paragraph(*_start(trace))
    if trace.without_values:
        page.paragraph(
            WithFormulas(
                "$v(i; z)$ %s. The tables show the relative cost $h(i; z)$ instead: "
                "how much more the future costs from $i$ than from new. There are no k- and "
                "t-functions.",
                trace.without_values,
            )
        )
    elif detail:
        _functions(page, trace)
    if trace.why:
        _explained_steps(page, trace, detail)
    else:
        for number in range(1, len(steps) + 1):
            _step(page, trace, number, detail)
    last = len(steps)
    cost = words.cost_text(problem, solution.objective)
    reason = f"$z_{last + 1} = z_{last}$"
    if steps[-1].next_policy != steps[-1].policy:
        reason = f"$z_{last + 1}$ was tried before, and differs from $z_{last}$ only in ties"
    page.paragraph(
        WithFormulas(f"Stopped because {reason}: no decision can be improved."),
        WithFormulas(f"$z_{last}$ is optimal, at %s.", cost),
    )
    return page.text()


def _start(trace: Trace) -> list[str]:
    problem = trace.solution.problem
    policy = trace.solution.steps[0].policy
    revised = words.state_set(problem, lambda state: policy.revise[state]) or "nothing"
    groups = words.runs(problem.file_order, lambda state: interval_text(problem, policy, state))
    waits = [
        f"{interval_text(problem, policy, run[0])} for {words.span(problem, run)}" for run in groups
    ]
    lines: list[str] = [
        WithFormulas("Starting policy $z_1$: revise %s; $t_i$ = %s.", revised, ", ".join(waits))
    ]
    if policy != trace.start:
        lines.append(
            "This is adjusted from the first policy asked for, under which the long-run cost "
            "would depend on the state."
        )
    return lines


def _functions(page: Page, trace: Trace) -> None:
    problem = trace.solution.problem
    unit = words.rate_unit(problem)
    functions = {
        name: values / unit.periods if name.startswith("t") else values
        for name, values in (trace.functions or {}).items()
    }
    method = problem.methods[0]
    formats = {name: words.column_format(values) for name, values in functions.items()}
    rows = [
        [problem.all_states[state], *(formats[name](functions[name][state]) for name in functions)]
        for state in _with_failure(problem)
    ]
    page.paragraph(
        "The k- and t-functions (section 2)",
        WithFormulas(
            "$k_0$ and $t_0$: the expected cost and time until failure, if nothing is done."
        ),
        WithFormulas("$k(i; 1)$ and $t(i; 1)$: what a repair or revision in $i$ adds to them."),
        f"An inspection adds k = {method.cost:g} and t = {method.time / unit.periods:g}.",
        *([f"Times are in {unit.plural}."] if problem.is_timed_in_units else []),
        bold=True,
    )
    headings = ["$i$", "$k_0(i)$", "$t_0(i)$", "$k(i; 1)$", "$t(i; 1)$"]
    page.table(list(map(WithFormulas, headings)), "lrrrr", rows)


def _with_failure(problem: Problem) -> range:
    return range(problem.size + 1)[:: problem.file_order.step]


def _explained_steps(page: Page, trace: Trace, detail: bool) -> None:
    from qcontrol.output.pages.explanation import add_explanation, add_key

    problem = trace.solution.problem
    state = problem.states.index(trace.why_state)
    add_key(page, problem, state)
    for at, step in enumerate(trace.solution.steps):
        _step(page, trace, at + 1, detail)
        add_explanation(page, problem, state, step, trace.why[at])


def _step(page: Page, trace: Trace, number: int, detail: bool) -> None:
    problem = trace.solution.problem
    step = trace.solution.steps[number - 1]
    old = step.policy
    new = step.next_policy
    values = trace.values[number - 1]
    decisive = trace.choices(number - 1) if detail else ()
    formatted = words.column_format(values)
    rows = []
    for state in problem.file_order:
        changes = []
        if old.revise[state] != new.revise[state]:
            changes.append("now revised" if new.revise[state] else "now kept")
        if interval_text(problem, old, state) != interval_text(problem, new, state):
            changes.append(f"was {interval_text(problem, old, state)}")
        if old.treatment[state] != new.treatment[state]:
            changes.append(f"had {treatment_name(problem, old, state) or 'no work'}")
        numbers = [formatted(column[state]) for column in (values, *decisive)]
        marks = ["(*)" if new.revise[state] else "", interval_text(problem, new, state)]
        if problem.treatments:
            marks.append(treatment_name(problem, new, state) or "")
        rows.append([problem.states[state], *numbers, *marks, ", ".join(changes)])
    average_cost = step.average_cost * words.rate_unit(problem).periods
    cost = words.column_format([average_cost])(average_cost)
    if problem.is_timed_in_units:
        cost += f" {words.per_period(problem)}"
    page.paragraph(WithFormulas(f"Step {number}: $y(z_{number})$ = %s", cost), bold=True)
    headings = ["$i$", f"${'h' if trace.without_values else 'v'}(i; z_{number})$"]
    if detail:
        headings += ["keep", "revise"]
    headings += [f"$R_{{z_{number + 1}}}$", f"$t_i(z_{number + 1})$"]
    align = "l" + "r" * (len(headings) - 1)
    headings += ["work", "changed"] if problem.treatments else ["changed"]
    has_changed = [bool(row[-1]) for row in rows]
    page.table(
        list(map(WithFormulas, headings)), align.ljust(len(headings), "l"), rows, has_changed
    )


def _rounds_page(solution: Solution, form: str) -> str:
    problem = solution.problem
    page = new_page(form, words.title(solution.problem))
    view = view_of(solution)
    page.paragraph(_ABOUT_AGES if problem.ages else _ABOUT_BELIEFS)
    rows = []
    for number, each in enumerate(solution.rounds, 1):
        bounds = (
            words.cost(problem, each.lower_bound),
            words.cost(problem, each.cost),
            gap_text(each.gap),
        )
        rows.append(
            [str(number), *bounds, f"{each.beliefs:,}" if each.beliefs else "", str(each.steps)]
        )
    basis = "Ages" if problem.ages else "Beliefs"
    headings = ["Round", "Lower bound", f"Best {view.noun}", "Gap", basis, "Steps"]
    page.table(headings, "rrrrrr", rows)
    cost = words.cost_text(problem, solution.objective)
    gap = gap_text(solution.gap)
    subject = "The schedule" if problem.ages else "After removing steps, the chart"
    page.paragraph(f"{subject} costs {cost}, at a gap of {gap}:", *view.sentences())
    return page.text()
