"""Numbers, states and decisions in the user's own terms."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import groupby

from qcontrol.errors import listing
from qcontrol.model.policy import NEVER, Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome

# Control characters, direction overrides, and halves of surrogate pairs.
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MOST_SENTENCES = 6
_WAITS_WIDTH = 16


def visible(text: str) -> str:
    """Text with the characters that a terminal would obey written out, such as \\x1b."""
    if text.isprintable():
        return text
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def amount(value: float) -> str:
    """A cost or a rate, to about six digits."""
    size = abs(value)
    if not math.isfinite(value):
        return "-"
    if size >= 1e15 or size < 0.1:
        return f"{value + 0.0:.5g}"
    return f"{value:,.2f}" if size >= 1000 else f"{value:.5f}"


def column_format(values: Iterable[float]) -> Callable[[float], str]:
    """Two decimals, as in the report, unless that would hide a column of small values."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    decimals = 2 if largest >= 1 or not largest else 2 - math.floor(math.log10(largest))

    def formatted(value: float) -> str:
        if not math.isfinite(value):
            return "-"
        return f"{value:.3e}" if decimals > 8 or abs(value) >= 1e13 else f"{value:z.{decimals}f}"

    return formatted


def period_name(problem: Problem) -> str:
    """The period as a noun: one that is "1000 km" or "km" cannot be counted as it stands."""
    period = problem.period
    is_noun = period[:1].isalpha() and period[-3:].isalpha() and len(period) > 2
    return period if is_noun else f"period of {period}"


def plural_period(problem: Problem) -> str:
    period = period_name(problem)
    if period != problem.period:
        return period.replace("period", "periods", 1)
    if period.endswith("s") or not period.isascii():
        return period
    if re.search("[^aeiou]y$", period):
        return f"{period[:-1]}ies"
    return period + ("es" if period.endswith(("ch", "sh", "x")) else "s")


def periods(problem: Problem, count: float) -> str:
    return f"{count:,.0f} {period_name(problem) if count == 1 else plural_period(problem)}"


def per_period(problem: Problem) -> str:
    return f"per {problem.period}"


def state_heading(problem: Problem) -> str:
    return "Quality" if problem.paper_form else "State"


def runs(states: Iterable[int], key: Callable[[int], Hashable]) -> list[list[int]]:
    """Successive states for which the key is the same."""
    return [list(group) for _, group in groupby(states, key)]


def span(problem: Problem, run: Sequence[int]) -> str:
    first, last = problem.states[run[0]], problem.states[run[-1]]
    return first if len(run) == 1 else f"{first}{'-' if problem.paper_form else ' to '}{last}"


def state_set(problem: Problem, is_member: Callable[[int], Hashable]) -> str:
    """Name some states, such as "1-5 and 8"; empty if there are none."""
    shortest_span = 3 if problem.paper_form else 4
    parts = []
    for run in runs(problem.file_order, is_member):
        if is_member(run[0]):
            is_long = len(run) >= shortest_span
            parts += [span(problem, run)] if is_long else [problem.states[state] for state in run]
    return listing(parts)


def revised_states(outcome: Outcome) -> str:
    """The states that are revised when found; empty if nothing is ever inspected."""
    policy = outcome.policy
    if policy.interval[0] == NEVER or policy.blind[0]:
        return ""
    return state_set(outcome.problem, policy.revise.tolist().__getitem__)


def wait(problem: Problem, policy: Policy, state: int, until: float | None = None) -> str:
    """What follows once a state is known and kept. `until` makes the interval a range."""
    interval = policy.interval[state]
    if interval == NEVER:
        return "never inspect"
    time = periods(problem, interval)
    if until and until != interval:
        time = f"{interval:,.0f} to {until:,.0f} {plural_period(problem)}"
    return f"revise blind after {time}" if policy.blind[state] else f"inspect again after {time}"


def decision_key(policy: Policy, state: int) -> Hashable:
    return None if policy.revise[state] else (policy.interval[state], policy.blind[state])


def policy_sentences(outcome: Outcome) -> list[str]:
    problem, policy = outcome.problem, outcome.policy
    renewal = "revision or repair" if problem.repair_cost is not None else "revision"
    if policy.interval[0] == NEVER:
        if outcome.rates.failures:
            return ["Never inspect: run the machine until it fails, and then repair it."]
        return ["Never inspect, and never revise: let the machine run."]
    if policy.blind[0]:
        age = periods(problem, policy.interval[0])
        return [f"Never inspect: revise blind, {age} after the last {renewal}."]
    quality = "quality " * problem.paper_form
    revised = revised_states(outcome)
    sentences = [
        f"Revise {quality}{revised} on inspection." if revised else "Never revise on inspection."
    ]
    kept = [
        run[:: -1 if problem.paper_form else 1]
        for run in runs(range(problem.size), lambda state: decision_key(policy, state))
        if not policy.revise[run[0]]
    ]
    shown = kept if len(kept) <= _MOST_SENTENCES else kept[:1]
    for run in shown:
        new = " (as new)" * (run == [0] and "new" not in problem.states[0])
        sentences.append(f"At {quality}{span(problem, run)}{new}: {wait(problem, policy, run[0])}.")
    if len(shown) < len(kept):
        sentences.append("The table gives the wait for the other states.")
    return sentences


def policy_summary(outcome: Outcome) -> str:
    """A policy in one short line."""
    first = wait(outcome.problem, outcome.policy, 0).replace(" again", "")
    revised = revised_states(outcome)
    return f"{first}; revise {revised}" if revised else first


def fleet_cells(outcome: Outcome) -> list[str]:
    """The cost, the wait from new, and what is revised."""
    interval = outcome.policy.interval[0]
    time = "never" if interval == NEVER else periods(outcome.problem, interval)
    revised = "blind, after the wait" if outcome.policy.blind[0] else revised_states(outcome)
    return [amount(outcome.average_cost), time, revised or "nothing"]


def policy_key(outcome: Outcome) -> Hashable:
    """Equal for two policies that act alike on a machine that starts new."""
    return tuple(
        (state, decision_key(outcome.policy, state))
        for state in outcome.visited.nonzero()[0].tolist()
    )


def interval_text(policy: Policy, state: int) -> str:
    if policy.interval[state] == NEVER:
        return "never"
    return f"{policy.interval[state]:.0f}{' blind' * bool(policy.blind[state])}"


def setting(value: object) -> str:
    """The value of a key in a sweep."""
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def policy_in_brief(outcome: Outcome) -> str:
    """As `policy_summary`, but with the wait in each state that is kept, best first."""
    problem, policy = outcome.problem, outcome.policy
    kept = [
        state
        for state in range(problem.size)
        if outcome.visited[state] and not policy.revise[state]
    ]
    if policy.interval[0] == NEVER or policy.blind[0]:
        return policy_summary(outcome)
    waits = ", ".join(interval_text(policy, state) for state in kept)
    if len(waits) > _WAITS_WIDTH:
        waits = f"{waits[:_WAITS_WIDTH].rpartition(',')[0]}, ..."
    return f"wait {waits}; revise {revised_states(outcome) or 'nothing'}"
