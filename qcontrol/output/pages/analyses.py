"""`compare` and `simulate`, as a page."""

from typing import TYPE_CHECKING

from qcontrol.analysis.rules import Comparison, Rule, wins
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER
from qcontrol.output import words
from qcontrol.output.typesetting import TERMINAL, new_page
from qcontrol.output.views import view_of
from qcontrol.output.words import amount

if TYPE_CHECKING:
    from qcontrol.analysis.simulation import Simulation

_FIXED = ("fixed-interval", "age-based", "half-pf")
_MEANINGS = {
    "half-pf": "The handbook's rule, at half the mean time from a defect to the failure:",
    "face-value": "The policy for exact inspection, followed as if each reading were true.",
    "perfect-inspection": "If an inspection at the same price showed the true state:",
}


def _rule_in_words(rule: Rule) -> list[str]:
    if rule.rule == "face-value":
        return [_MEANINGS[rule.rule]]
    lines = view_of(rule).as_rule(is_fixed=rule.rule in _FIXED)
    if rule.rule in _MEANINGS:
        lines.insert(0, _MEANINGS[rule.rule])
    if wins(rule):
        is_blind = rule.policy.first_interval < NEVER
        setting = "blind_revision is off" if is_blind else "the interval has a limit"
        lines.append(f"This wins only because it is outside the file's model: {setting}.")
    return lines


def comparison_page(comparison: Comparison, form: str = TERMINAL) -> str:
    optimum = comparison.optimum
    problem = optimum.problem
    page = new_page(form, words.title(optimum.problem))
    rows = [["optimal", words.cost(problem, optimum.objective), "", ""]]
    for rule in comparison.rules[1:]:
        sign = "+" if rule.extra_cost > 0 else ""
        share = f"{rule.extra_cost / abs(optimum.objective):+z.1%}" if optimum.objective else ""
        extra = sign + words.cost(problem, rule.extra_cost)
        rows.append([rule.rule, words.cost(problem, rule.objective), extra, share])
    page.table(["Rule", words.cost_heading(problem), "Extra cost", "In percent"], "lrrr", rows)
    best = view_of(optimum)
    for caveat in best.comparison_caveats(optimum):
        page.paragraph(caveat)
    page.paragraph("optimal:", *best.sentences(), bold=True)
    for rule in comparison.rules[1:]:
        page.paragraph(f"{rule.rule}:", *_rule_in_words(rule), bold=True)
    if all(rule.rule != "age-based" for rule in comparison.rules):
        page.paragraph("Revision by age is left out: it needs a revision cost in every state.")
    return page.text()


def simulation_page(simulation: "Simulation", form: str = TERMINAL) -> str:
    exact = simulation.exact
    low, high = simulation.confidence_interval
    problem = exact.problem
    page = new_page(form, words.title(exact.problem))
    if simulation.present_cost is not None and simulation.present_cost_interval:
        ends = " to ".join(map(amount, simulation.present_cost_interval))
        page.paragraph(
            f"The simulated present cost is {amount(simulation.present_cost)}.",
            f"Its 95% interval is {ends}; the exact one is {amount(exact.objective)}.",
            bold=True,
        )
    if problem.discount_rate:
        page.paragraph("In the long run, without the discount:")
    verdict = "inside the interval"
    if not low <= exact.average_cost <= high:
        verdict = "outside the interval"
        is_near = abs(exact.average_cost - simulation.average_cost) < high - low
        if is_near and simulation.warnings == exact.warnings:
            verdict += ", as in about 1 run in 20"
    page.paragraph(
        f"The simulated cost is {words.rate_text(problem, simulation.average_cost)}.",
        f"Its 95% interval is {words.rate(problem, low)} to {words.rate(problem, high)}.",
        f"The exact cost is {words.rate(problem, exact.average_cost)}, {verdict}.",
        f"Policy: {view_of(exact).summary()}.",
        f"Measured over {words.periods(problem, simulation.periods)} on {simulation.machines:,} "
        f"machines, with seed {simulation.seed}.",
        bold=True,
    )
    simulated = _figures(problem, simulation)
    figures = _figures(problem, exact)
    rows = [[label, amount(simulated[label]), amount(figures[label])] for label in figures]
    page.table([f"Per {words.rate_unit(problem).name}", "Simulated", "Exact"], "lrr", rows)
    if words.has_few_states(problem):
        names = [problem.states[state] for state in problem.file_order]
        shares = [
            [words.percent(run.time_in_state[name]) for name in names]
            for run in (simulation, exact)
        ]
        page.table(["Time in", "Simulated", "Exact"], "lrr", zip(names, *shares, strict=True))
    if horizon := simulation.horizon:
        cost = words.column_format(horizon.total_cost)
        mean_failures, *failures = horizon.failures
        page.paragraph(
            f"Over {words.periods(problem, horizon.periods)} from new ({horizon.runs:,} runs):"
        )
        rows = [
            ["total cost", *map(cost, horizon.total_cost)],
            ["failures", f"{mean_failures:.4g}", *(f"{count:.0f}" for count in failures)],
        ]
        page.table(["", "Mean", "5%", "Median", "95%"], "lrrrr", rows)
    return page.text()


def _figures(problem: Problem, run: "Simulation | Outcome") -> dict[str, float]:
    figures = {f"{cause} cost": cost for cause, cost in run.costs.by_cause(problem).items()}
    figures |= run.rates._asdict()
    figures |= {f"uses of {name}": rate for name, rate in run.rates.treatments.items()}
    if len(problem.methods) > 1:
        figures |= {f"inspections by {name}": rate for name, rate in run.rates.methods.items()}
    scale = words.rate_unit(problem).periods
    figures = {label: per_period * scale for label, per_period in figures.items()}
    if problem.may_be_down:
        figures["availability"] = run.availability
    return figures
