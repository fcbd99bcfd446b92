"""The plan with the least total cost that keeps to a budget, where inspection is exact."""

import math
from collections.abc import Sequence

from qcontrol.errors import QcontrolError, error
from qcontrol.model.arrays import Floats
from qcontrol.planning.exact import ExactPlanner
from qcontrol.planning.program import Program
from qcontrol.planning.results import Budget


def keep_to(planners: Sequence[ExactPlanner], caps: Floats, wanted: Floats) -> tuple[Budget, float]:
    """Change the planners' plans. Also returns by how much later caps had to give, if any, for
    today's work to be in whole units."""
    program = Program([planner.part for planner in planners], caps)
    best = program.solve()
    if best is None:
        raise too_small(caps, program.raise_caps())
    rounded = [
        planner.whole_units(flow) for planner, flow in zip(planners, best.flows, strict=True)
    ]
    program.fix_today([amounts for _, amounts in rounded])
    whole, overrun = program.solve(), 0.0
    if whole is None:
        overrun = program.raise_caps()
        whole = program.solve()
    if whole is None:
        raise error("the budget's linear program could not be solved", "shorten the --horizon")
    for planner, flow, (chosen, _) in zip(planners, whole.flows, rounded, strict=True):
        planner.follow(flow, chosen)
    prices = tuple(best.prices.tolist())
    limits, spending = tuple(caps.tolist()), tuple(wanted.tolist())
    return Budget(limits, float(best.regret), float(whole.regret), prices, False, spending), overrun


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
