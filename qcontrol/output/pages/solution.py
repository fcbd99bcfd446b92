"""One policy and its costs, as a page: `solve` and `evaluate`."""

from typing import TYPE_CHECKING

from qcontrol.errors import counted
from qcontrol.model.results import Outcome, Solution
from qcontrol.numerals import gap_text
from qcontrol.output import words
from qcontrol.output.typesetting import TERMINAL, new_page
from qcontrol.output.typesetting.page import Page
from qcontrol.output.views import view_of
from qcontrol.output.words import cost_text, per_period

if TYPE_CHECKING:
    from qcontrol.analysis.evaluation import Evaluation


def solution_page(solution: Solution, form: str = TERMINAL, with_start: bool = False) -> str:
    view = view_of(solution)
    page = new_page(form, words.title(solution.problem))
    answer = view.answer(solution)
    proof = view.gap_sentences(solution)
    after_bound = view.after_bound(solution)
    if any(limit.price for limit in solution.limits) or solution.limit_cost:
        limits = "the limit" if len(solution.limits) == 1 else "the limits"
        gap = gap_text(solution.gap)
        cost = cost_text(solution.problem, solution.objective)
        answer = f"Within {limits}, this {view.noun} costs {cost}"
        proof = [f"No policy that keeps to {limits} is more than {gap} cheaper."]
        after_bound = f"a gap of {gap}, after {counted(solution.iterations, 'round')}"
    page.paragraph(
        answer + (" (a profit)." if solution.objective < 0 else "."),
        *_equivalent(solution),
        *proof,
        *_about_limits(solution),
        *view.sentences(has_table=True),
        *view.unused_work(),
        bold=True,
    )
    _details(page, solution)
    bound = words.cost(solution.problem, solution.lower_bound)
    start = _about_start(solution) if with_start else []
    page.paragraph(view.bound_sentence(bound, after_bound), *start)
    return page.text()


def _about_start(solution: Solution) -> list[str]:
    if not solution.steps or solution.limits:
        return []
    cost = cost_text(solution.problem, solution.steps[0].objective(solution.problem))
    return [f"The iteration started from a policy that costs {cost}."]


def _about_limits(solution: Solution) -> list[str]:
    problem = solution.problem
    lines = []
    for limit in solution.limits:
        if limit.is_rate:
            reached = words.rate_text(problem, limit.reached)
            lines.append(f"Failures: {reached}, with {words.rate(problem, limit.at_most)} allowed.")
        elif limit.name not in problem.states:
            reached = words.percent(limit.reached)
            lines.append(f"Downtime: {reached}, with {words.percent(limit.at_most)} allowed.")
        else:
            states = problem.terms.mention(limit.name)
            states += "" if limit.name == problem.states[-1] else " or worse"
            reached = words.percent(limit.reached)
            lines.append(
                f"Time in {states}: {reached}, with {words.percent(limit.at_most)} allowed."
            )
    if solution.limit_cost and solution.unlimited_cost is not None:
        extra = cost_text(problem, solution.limit_cost)
        unlimited = words.cost(problem, solution.unlimited_cost)
        lines.append(f"Keeping to that costs {extra} more than the {unlimited} without it.")
    elif solution.limits:
        lines.append("Keeping to that costs nothing extra.")
    return lines


def _equivalent(outcome: Outcome) -> list[str]:
    if outcome.equivalent_cost is None:
        return []
    problem = outcome.problem
    equivalent = words.rate_text(problem, outcome.equivalent_cost)
    return [f"At {words.discount_text(problem, 4)}, that equals {equivalent}."]


def evaluation_page(evaluation: "Evaluation", form: str = TERMINAL) -> str:
    problem = evaluation.problem
    optimum = evaluation.optimum
    page = new_page(form, words.title(problem))
    page.paragraph(
        f"This {view_of(evaluation).noun} costs {cost_text(problem, evaluation.objective)}.",
        *_equivalent(evaluation),
        *([_verdict(evaluation, optimum)] if optimum else []),
        bold=True,
    )
    _details(page, evaluation)
    if optimum and evaluation.saving:
        best = view_of(optimum)
        page.paragraph(best.best_heading, *best.sentences(), bold=True)
    return page.text()


def _verdict(evaluation: "Evaluation", optimum: Solution) -> str:
    if evaluation.saving:
        other = view_of(optimum).best
        saving = cost_text(evaluation.problem, evaluation.saving)
        percent = evaluation.saving_percent
        share = "" if percent is None else f" ({percent:.3g}%)"
        cost = words.cost(optimum.problem, optimum.objective)
        return f"{other} costs {cost}: switching saves {saving}{share}."
    return view_of(optimum).nothing_cheaper(optimum)


def _details(page: Page, outcome: Outcome) -> None:
    grid = view_of(outcome).grid()
    page.table(grid.headings, grid.align, grid.rows)
    if grid.note:
        page.paragraph(grid.note)
    _costs_by_cause(page, outcome)


def _costs_by_cause(page: Page, outcome: Outcome) -> None:
    problem = outcome.problem
    total = outcome.average_cost
    rates = outcome.rates
    costs = outcome.costs.by_cause(problem) | {"total": total}
    events = dict(zip(("inspection", "revision", "repair"), rates, strict=True))
    events["treatment"] = sum(rates.treatments.values())
    has_shares = min(costs.values()) >= 0 and total > 0

    def row(cause: str, cost: float, rate: float | None) -> list[str]:
        shares = [f"{cost / total:.1%}"] if has_shares else []
        return [
            cause,
            words.rate(problem, cost),
            *shares,
            "" if rate is None else words.rate(problem, rate),
        ]

    rows = []
    for cause, cost in costs.items():
        rows.append(row(cause, cost, events.get(cause)))
        if cause == "inspection" and len(problem.methods) > 1:
            for method in problem.methods:
                rate = rates.methods[method.name]
                rows.append(row(f"  {method.name}", rate * method.cost, rate))
        if cause == "treatment":
            used = {name: rate for name, rate in rates.treatments.items() if rate}
            rows += [row(f"  {name}", outcome.costs.treatments[name], used[name]) for name in used]
    if problem.discount_rate:
        page.paragraph("In the long run, without the discount:")
    headings = ["Cause", f"Cost {per_period(problem)}", *(["Share"] if has_shares else [])]
    page.table([*headings, f"Events {per_period(problem)}"], "l" + "r" * len(headings), rows)
    lines = []
    if words.has_few_states(problem) and not problem.paper_form:
        shares = [
            (problem.states[at], outcome.time_in_state[problem.states[at]])
            for at in problem.file_order
        ]
        parts = [f"{words.percent(share)} {name}" for name, share in shares]
        lines.append(f"Time in each state: {', '.join(parts)}.")
    if outcome.availability < 1:
        has_limits = isinstance(outcome, Solution) and outcome.limits
        whatever = ", in whatever state" if has_limits else ""
        share = words.share(outcome.availability)
        if problem.down is not None:
            lines.append(f"Availability: the machine does its job {share} of the time.")
        else:
            lines.append(f"Availability: the machine runs {share} of the time{whatever}.")
    if lines:
        page.paragraph(*lines)
