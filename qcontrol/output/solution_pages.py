"""One policy and its costs, for a terminal: `solve` and `evaluate`."""

import math
from typing import TYPE_CHECKING

from qcontrol.errors import counted
from qcontrol.model.policy import NEVER
from qcontrol.model.results import Costs, Outcome, Solution
from qcontrol.output import words
from qcontrol.output.page import Page
from qcontrol.output.words import amount, per_period

if TYPE_CHECKING:
    from qcontrol.analysis.evaluation import Evaluation

_MERGE_FROM = 21  # states
_MOST_ROWS = 40


def solution_page(solution: Solution) -> str:
    problem, cost = solution.problem, solution.average_cost
    page = Page(problem.name)
    answer = f"The least long-run cost is {amount(cost)} {per_period(problem)}"
    answer += " (a profit)." if cost < 0 else "."
    page.paragraph(answer, *words.policy_sentences(solution), bold=True)
    _details(page, solution)
    steps = counted(solution.iterations, "iteration")
    page.paragraph(f"Proved lower bound: {amount(solution.lower_bound)}, after {steps}.")
    return page.text()


def evaluation_page(evaluation: "Evaluation") -> str:
    problem, percent = evaluation.problem, evaluation.saving_percent
    unit, page = per_period(problem), Page(problem.name)
    verdict = "It is optimal: switching saves nothing."
    if evaluation.saving:
        share = "" if percent is None else f" ({percent:.3g}%)"
        verdict = f"The optimum costs {amount(evaluation.optimal_cost)}: switching saves "
        verdict += f"{amount(evaluation.saving)} {unit}{share}."
    page.paragraph(
        f"This policy costs {amount(evaluation.average_cost)} {unit}.", verdict, bold=True
    )
    _details(page, evaluation)
    if evaluation.saving:
        page.paragraph(
            "The optimal policy:", *words.policy_sentences(evaluation.optimum), bold=True
        )
    return page.text()


def _details(page: Page, outcome: Outcome) -> None:
    problem, costs = outcome.problem, outcome.costs
    _policy_table(page, outcome)
    has_shares = min(costs) >= 0 and outcome.average_cost > 0
    rates = ["", *map(amount, outcome.rates), ""]
    causes = [*zip(Costs._fields, costs, strict=True), ("total", outcome.average_cost)]
    rows = [
        [cause, amount(cost), *[f"{cost / (outcome.average_cost or 1):.1%}"] * has_shares, rate]
        for (cause, cost), rate in zip(causes, rates, strict=True)
    ]
    headings = ["Cause", f"Cost {per_period(problem)}", *["Share"] * has_shares]
    page.table([*headings, f"Events {per_period(problem)}"], "l" + "r" * len(headings), rows)
    if outcome.availability < 1:
        page.paragraph(f"Availability: the machine runs {outcome.availability:.3%} of the time.")


def _policy_table(page: Page, outcome: Outcome) -> None:
    problem, policy = outcome.problem, outcome.policy
    groups = [[state] for state in problem.file_order]
    if problem.size >= _MERGE_FROM:
        groups = words.runs(problem.file_order, lambda state: words.decision_key(policy, state))
    is_banded = len(groups) > _MOST_ROWS
    if is_banded:
        width = math.ceil(2 * problem.size / _MOST_ROWS)

        def band(state: int) -> tuple[int, bool, bool] | None:
            kind = state // width, policy.blind[state], policy.interval[state] == NEVER
            return None if policy.revise[state] else kind

        groups = words.runs(problem.file_order, band)
    formatted = words.column_format(outcome.relative_cost)
    rows = []
    for group in groups:
        shortest = min(group, key=policy.interval.__getitem__)
        decision = words.wait(problem, policy, shortest, policy.interval[group].max())
        decision = "revise" if policy.revise[shortest] else decision
        ends = dict.fromkeys(formatted(outcome.relative_cost[group[at]]) for at in (0, -1))
        unused = " (never reached)" * (not problem.reachable[group].any())
        rows.append([words.span(problem, group), decision + unused, " to ".join(ends)])
    page.table([words.state_heading(problem), "Decision", "Relative cost"], "llr", rows)
    if is_banded:
        page.paragraph("Neighbouring states share a row; --format csv gives each its own interval.")
