"""`compare` and `simulate`, for a terminal."""

from typing import TYPE_CHECKING

from qcontrol.model.policy import NEVER
from qcontrol.model.results import Costs, Rates
from qcontrol.output import words
from qcontrol.output.page import Page
from qcontrol.output.words import amount, per_period

if TYPE_CHECKING:
    from qcontrol.analysis.rules import Comparison, Rule
    from qcontrol.analysis.simulation import Simulation


def rule_in_words(rule: "Rule") -> str:
    problem, policy = rule.problem, rule.policy
    if rule.rule == "optimal":
        return " ".join(words.policy_sentences(rule)[:2])
    if policy.interval[0] == NEVER:
        return words.policy_sentences(rule)[0]
    every = words.periods(problem, policy.interval[0]).removeprefix("1 ")
    if policy.blind[0]:
        return f"Revise every {every}, without inspecting."
    if not policy.revise.any():
        return f"Inspect every {every}; never revise."
    threshold = "quality " * problem.paper_form + problem.states[policy.revise.argmax()]
    return f"Inspect every {every}; revise at {threshold} or worse."


def comparison_page(comparison: "Comparison") -> str:
    optimum = comparison.optimum
    problem, page = optimum.problem, Page(optimum.problem.name)
    rows = []
    for rule in comparison.rules:
        extra = ["", ""]
        if rule.rule != "optimal":
            share = (
                f"{rule.extra_cost / abs(optimum.average_cost):+.1%}"
                if optimum.average_cost
                else ""
            )
            extra = ["+" * (rule.extra_cost > 0) + amount(rule.extra_cost), share]
        rows.append([rule.rule, amount(rule.average_cost), *extra])
    page.table(["Rule", f"Cost {per_period(problem)}", "Extra cost", "In percent"], "lrrr", rows)
    page.paragraph("optimal:", *words.policy_sentences(optimum), bold=True)
    for rule in comparison.rules[1:]:
        lines = [rule_in_words(rule)]
        if rule.extra_cost < 0:
            setting = (
                "blind_revision is off" if rule.policy.blind.any() else "the interval has a limit"
            )
            lines.append(f"This wins only because it is outside the file's model: {setting}.")
        page.paragraph(f"{rule.rule}:", *lines, bold=True)
    if comparison.rules[-1].rule != "age-based":
        page.paragraph("Revision by age is left out: it needs a revision cost in every state.")
    return page.text()


def simulation_page(simulation: "Simulation") -> str:
    exact, (low, high) = simulation.exact, simulation.confidence_interval
    problem, page = exact.problem, Page(exact.problem.name)
    unit = per_period(problem)
    verdict = "inside the interval"
    if not low <= exact.average_cost <= high:
        verdict = "outside the interval" + ", as in about 1 run in 20" * (not simulation.warnings)
    page.paragraph(
        f"The simulated cost is {amount(simulation.average_cost)} {unit}.",
        f"Its 95% interval is {amount(low)} to {amount(high)}.",
        f"The exact cost is {amount(exact.average_cost)}, {verdict}.",
        f"Policy: {words.policy_summary(exact)}.",
        f"Measured over {words.periods(problem, simulation.periods)} on {simulation.machines:,} "
        f"machines, with seed {simulation.seed}.",
        bold=True,
    )
    labels = [*(f"{cause} cost" for cause in Costs._fields), *Rates._fields, "availability"]
    columns = [[*run.costs, *run.rates, run.availability] for run in (simulation, exact)]
    rows = [[label, *map(amount, pair)] for label, *pair in zip(labels, *columns, strict=True)]
    page.table(
        [unit.replace("p", "P", 1), "Simulated", "Exact"],
        "lrr",
        rows[: 7 + (exact.availability < 1)],
    )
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
