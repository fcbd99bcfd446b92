"""Each doubt in the user's terms. Results carry these as `warnings`, so they are made here."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, Context

from qcontrol.errors import listing
from qcontrol.model import doubts
from qcontrol.model.doubts import Doubt
from qcontrol.model.problem import Problem

_GAP_CAUSES = {
    "work": "the work allowed ran out",
    "time": "the time limit was reached",
    "steps": "that is the price of so few steps",
}


def gap_text(gap: float) -> str:
    """Two digits, rounded up so that it never claims more than was proved."""
    percent = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{100 * gap:.12g}")
    return f"{float(percent):g}%"


def warnings_of(problem: Problem, facts: Iterable[Doubt]) -> tuple[str, ...]:
    return tuple(_sentence(problem, fact) for fact in facts)


def _sentence(problem: Problem, doubt: Doubt) -> str:
    terms = problem.terms
    match doubt:
        case doubts.LimitsBind(states):
            names = [terms.limit(i, problem.max_interval[i]) for i in states[:: terms.step]]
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


def why_no_values(problem: Problem) -> str:
    """Why the report's v(i; z) cannot be shown."""
    if problem.discount_rate:
        return "does not exist with a discount, where y(z) is the equivalent cost"
    if problem.closed_classes:
        return "does not exist, because the machine can run for ever without failing"
    return "would be noise, because the machine can run almost for ever without failing"
