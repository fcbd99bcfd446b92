"""The plan with the least total cost that keeps to a budget, where inspection is exact."""

import math
from collections.abc import Sequence
from itertools import islice

from qcontrol.errors import QcontrolError, error
from qcontrol.model.arrays import Floats, Indices
from qcontrol.planning.exact import ExactPlanner
from qcontrol.planning.highs import unsolved
from qcontrol.planning.program import Allocation, Program
from qcontrol.planning.results import Budget

_CLOSE_ENOUGH = 0.01  # of the extra cost
_MOST_BATCHES = 200


def keep_to(planners: Sequence[ExactPlanner], caps: Floats, wanted: Floats) -> tuple[Budget, float]:
    """Change the planners' plans. Also returns by how much later caps had to give, if any, for
    today's work to be in whole units."""
    program = Program([planner.part for planner in planners], caps)
    best = program.solve()
    if best is None:
        needed = program.raise_caps()
        if needed > 0:
            raise too_small(caps, needed)
        raise unsolved("rounding errors made it reject a plan that exists")
    prices = tuple(program.prices().tolist())

    def with_today(chosen: list[Indices]) -> Allocation | None:
        pairs = zip(planners, chosen, strict=True)
        program.fix_today([planner.sizes_by_choice(own) for planner, own in pairs])
        return program.solve()

    chosen = [each.rounded(flow) for each, flow in zip(planners, best.flows, strict=True)]
    whole, overrun = with_today(chosen), 0.0
    # In a small fleet, rounding down can leave much of the money unspent.
    is_wasteful = whole is None or whole.regret > (1 + _CLOSE_ENOUGH) * best.regret
    if is_wasteful and (searched := _searched(planners, caps)):
        other = with_today(searched)
        if other and (whole is None or other.regret < whole.regret):
            whole, chosen = other, searched
    if whole is None:
        with_today(chosen)
        overrun = program.raise_caps()
        whole = program.solve()
    if whole is None:
        raise unsolved("it found no plan with today's work in whole units")
    for planner, flow, own in zip(planners, whole.flows, chosen, strict=True):
        planner.follow(flow, own)
    limits, spending = tuple(caps.tolist()), tuple(wanted.tolist())
    return Budget(limits, best.regret, whole.regret, prices, False, spending), overrun


def _searched(planners: Sequence[ExactPlanner], caps: Floats) -> list[Indices] | None:
    """Today's choice for each unit, from an integer program, if the fleet is small enough."""
    batches = [list(islice(planner.batches(), _MOST_BATCHES + 1)) for planner in planners]
    if sum(map(len, batches)) > _MOST_BATCHES:
        return None
    program = Program([planner.part for planner in planners], caps)
    return program.whole_today(batches, _CLOSE_ENOUGH)


def too_small(caps: Floats, needed: float) -> QcontrolError:
    def rounded_up(amount: float) -> str:
        step = 10.0 ** (math.floor(math.log10(max(amount, 1e-300))) - 3)
        return f"{math.ceil(amount * (1 + 1e-7) / step) * step:.10g}"

    hint = f"{rounded_up(needed)} more in each period would do"
    if (caps == caps[0]).all():
        hint = f"--budget {rounded_up(caps[0] + needed)} would do"
    return error(
        f"max_interval forces more spending than the budget allows: {hint}", "or raise the limit"
    )
