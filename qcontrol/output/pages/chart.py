"""A chart as a table, and the search for it round by round."""

from qcontrol.model.chart import Chart
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.sentences import gap_text
from qcontrol.output import decisions, words
from qcontrol.output.pages.page import Page
from qcontrol.output.words import amount


def chart_table(page: Page, outcome: Outcome, chart: Chart) -> None:
    problem, rows = outcome.problem, []
    for number, (step, rate) in enumerate(zip(chart.steps, outcome.rates.steps, strict=True), 1):
        own = [str(number), decisions.step_action(problem, step), f"{rate:.4g}"]
        branches = [
            [readings or "(not inspected)", decisions.branch_target(branch)]
            for readings, branch in decisions.branch_groups(step)
        ]
        for branch in branches or [["", ""]]:
            rows.append([*own[:2], *branch, own[2]])
            own = ["", "", ""]
    headings = ["Step", "Do", "Reading", "Next", f"Uses {words.per_period(problem)}"]
    page.table(headings, "llllr", rows)


def rounds_page(solution: Solution) -> str:
    problem, page = solution.problem, Page(words.title(solution.problem))
    page.paragraph(
        "Inspection is imperfect, so two bounds close in on the least cost. The lower one rests on "
        "a growing set of beliefs about the state; the upper one is the best chart so far."
    )
    rows = []
    for number, each in enumerate(solution.rounds, 1):
        bounds = amount(each.lower_bound), amount(each.cost), gap_text(each.gap)
        rows.append([str(number), *bounds, f"{each.beliefs:,}", str(each.steps)])
    page.table(["Round", "Lower bound", "Best chart", "Gap", "Beliefs", "Steps"], "rrrrrr", rows)
    cost, gap = words.cost_text(problem, solution.objective), gap_text(solution.gap)
    page.paragraph(
        f"After removing steps, the chart costs {cost}, at a gap of {gap}:",
        *decisions.policy_sentences(solution),
    )
    return page.text()
