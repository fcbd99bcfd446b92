"""When to inspect a wearing machine, and when to overhaul it, for the least long-run cost."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.9.0"

if TYPE_CHECKING:
    from qcontrol.analysis.evaluation import evaluate as evaluate
    from qcontrol.analysis.rules import compare as compare
    from qcontrol.analysis.sensitivity import optimal_ranges as optimal_ranges
    from qcontrol.analysis.sensitivity import sweep as sweep
    from qcontrol.analysis.simulation import simulate as simulate
    from qcontrol.analysis.solvers import Effort as Effort
    from qcontrol.analysis.solving import solve as solve
    from qcontrol.analysis.solving import trace as trace
    from qcontrol.errors import QcontrolError as QcontrolError
    from qcontrol.fleet.backtesting.backtest import backtest as backtest
    from qcontrol.fleet.fitting.fit import fit as fit
    from qcontrol.fleet.logs.reading.log import load_log as load_log
    from qcontrol.fleet.planning.output.saving import save_plan as save_plan
    from qcontrol.fleet.planning.plan import plan as plan
    from qcontrol.loading import load as load
    from qcontrol.loading import loads as loads
    from qcontrol.model.machine.work import Inspection as Inspection
    from qcontrol.model.machine.work import Readings as Readings
    from qcontrol.model.machine.work import Treatment as Treatment
    from qcontrol.model.problem import Problem as Problem
    from qcontrol.model.results import Solution as Solution
    from qcontrol.model.strategies.chart import Branch as Branch
    from qcontrol.model.strategies.chart import Chart as Chart
    from qcontrol.model.strategies.chart import ChartStep as ChartStep
    from qcontrol.model.strategies.policy import Policy as Policy
    from qcontrol.reading.examples import example as example
    from qcontrol.reading.problems.policy import load_policy as load_policy

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "Branch": "model.strategies.chart",
    "Chart": "model.strategies.chart",
    "ChartStep": "model.strategies.chart",
    "Effort": "analysis.solvers",
    "Inspection": "model.machine.work",
    "Policy": "model.strategies.policy",
    "Problem": "model.problem",
    "QcontrolError": "errors",
    "Readings": "model.machine.work",
    "Solution": "model.results",
    "Treatment": "model.machine.work",
    "backtest": "fleet.backtesting.backtest",
    "compare": "analysis.rules",
    "evaluate": "analysis.evaluation",
    "example": "reading.examples",
    "fit": "fleet.fitting.fit",
    "load": "loading",
    "load_log": "fleet.logs.reading.log",
    "load_policy": "reading.problems.policy",
    "loads": "loading",
    "optimal_ranges": "analysis.sensitivity",
    "plan": "fleet.planning.plan",
    "save_plan": "fleet.planning.output.saving",
    "simulate": "analysis.simulation",
    "solve": "analysis.solving",
    "sweep": "analysis.sensitivity",
    "trace": "analysis.solving",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'qcontrol' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f"qcontrol.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
