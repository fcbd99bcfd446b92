"""The plan when no limit binds: each unit takes its own best choice."""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.units.case import Case
from qcontrol.fleet.planning.units.forecast import MEASURES, Flow
from qcontrol.fleet.planning.units.nodes import Nodes, own_origin
from qcontrol.fleet.planning.units.operations import AMOUNTS, FROM_BUDGET
from qcontrol.fleet.planning.units.schedule import NextJobs, enter_best_jobs
from qcontrol.fleet.planning.units.search import NetworkSearch

_MOST_BELIEFS = 3_000  # of their own, in a group


class Course(NamedTuple):
    """What a plan does with the units of one case."""

    flow: Flow
    jobs: NextJobs


def best_course(case: Case, periods: int) -> Course:
    start = case.start(_MOST_BELIEFS)
    network = NetworkSearch(case.valuation, case.operations).network(start.listed, periods)
    shares = np.ones(len(network.node))
    flow = case.starting(network, start.node, slice(None)).continued(shares, periods)
    jobs = NextJobs.none(len(start.node))
    enter_best_jobs(jobs, case, np.arange(len(start.node)), start.listed, start.node)
    return Course(flow, jobs)


def backlog(case: Case, flow: Flow) -> float:
    """What the budget would have to pay in the period after a flow, if it then had no cap."""
    held, nodes = flow.at_end()
    keys = [key._replace(origin=own_origin(at)) for at, key in enumerate(nodes.keys)]
    network = NetworkSearch(case.valuation, case.operations).network(Nodes(keys, nodes.beliefs), 1)
    present = np.zeros((len(network.nodes.keys), len(MEASURES), case.problem.size))
    present[: len(held)] = flow.end[held]
    later = Flow(network, np.empty((0, len(AMOUNTS))), present[:0], present)
    return float(later.continued(np.ones(len(network.node))).amounts[0, FROM_BUDGET])
