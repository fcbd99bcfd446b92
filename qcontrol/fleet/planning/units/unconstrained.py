"""The plan at prices of 0, when no limit binds: each unit takes its own best choice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.units.forecast import MEASURES, Flow
from qcontrol.fleet.planning.units.nodes import Nodes, own_origin
from qcontrol.fleet.planning.units.operations import AMOUNTS, FROM_BUDGET
from qcontrol.fleet.planning.units.schedule import NextJobs, enter_best_jobs
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Floats


class SubproblemPlan(NamedTuple):
    """What a plan does with the units of one subproblem: their forecast, and their next jobs."""

    subproblem: Subproblem
    flow: Flow
    jobs: NextJobs

    def use(self, targeted: Sequence[str]) -> Floats:
        """At [limit, period], with a target for each of these states."""
        return self.flow.use(self.subproblem.bad_states(targeted))


def unconstrained_plan(subproblem: Subproblem, periods: int) -> SubproblemPlan:
    start = subproblem.start(tuning.MOST_BELIEFS)
    network = NetworkSearch(subproblem.value_function, subproblem.operations).network(
        start.listed, periods
    )
    shares = np.ones(len(network.node))
    flow = subproblem.starting(network, start.node, slice(None)).continued(shares, periods)
    jobs = NextJobs.none(len(start.node))
    enter_best_jobs(jobs, subproblem, np.arange(len(start.node)), start.listed, start.node)
    return SubproblemPlan(subproblem, flow, jobs)


def backlog(plan: SubproblemPlan) -> float:
    """What the budget would have to pay in the period after a plan, if it then had no cap."""
    subproblem, flow, _ = plan
    held, nodes = flow.at_end()
    keys = [key._replace(origin=own_origin(at)) for at, key in enumerate(nodes.keys)]
    network = NetworkSearch(subproblem.value_function, subproblem.operations).network(
        Nodes(keys, nodes.beliefs), 1
    )
    present = np.zeros((len(network.nodes.keys), len(MEASURES), subproblem.problem.size))
    present[: len(held)] = flow.end[held]
    later = Flow(network, np.empty((0, len(AMOUNTS))), present[:0], present)
    return float(later.continued(np.ones(len(network.node))).amounts[0, FROM_BUDGET])
