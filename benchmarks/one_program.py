"""The baseline for a plan under a budget: HiGHS, given all choices at once."""

import math
import time
from unittest.mock import patch

import numpy as np
from click.testing import CliRunner

from qcontrol.cli import cli
from qcontrol.fleet.planning.budget import planner
from qcontrol.fleet.planning.budget.column_generation import column_generation
from qcontrol.fleet.planning.budget.dual_ascent import dual_ascent
from qcontrol.fleet.planning.budget.pricing import backward_induction
from qcontrol.fleet.planning.budget.restricted_master import solve_restricted

_NO_OVERRUN = 1e3  # as a penalty, in usual jobs


def compared(arguments: str) -> tuple[int, float, float]:
    """For this command's master problem: its choices, and the seconds that the planner and the
    baseline take to the same optimum."""
    with patch.object(planner, "dual_ascent", wraps=dual_ascent) as spy:
        CliRunner().invoke(cli, arguments.split(), catch_exceptions=False)
    master, on_step, _ = spy.call_args_list[0].args

    start = time.perf_counter()
    optimum = column_generation(master, dual_ascent(master, on_step), on_step)
    between = time.perf_counter()
    free = np.zeros(master.limits.shape)
    priced = backward_induction(master.graph, master.costs, free)
    every = np.ones(len(master.costs), dtype=bool)
    at_once = solve_restricted(master, free, priced, every, _NO_OVERRUN)
    end = time.perf_counter()
    assert math.isclose(at_once.excess, optimum.cost - master.bound(free), rel_tol=1e-5)
    return len(every), between - start, end - between
