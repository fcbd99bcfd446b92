"""When to inspect a wearing machine, and when to overhaul it, for the least long-run cost."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from qcontrol.analysis.evaluation import evaluate as evaluate
    from qcontrol.analysis.fitting import fit as fit
    from qcontrol.analysis.rules import compare as compare
    from qcontrol.analysis.sensitivity import optimal_ranges as optimal_ranges
    from qcontrol.analysis.sensitivity import sweep as sweep
    from qcontrol.analysis.simulation import simulate as simulate
    from qcontrol.errors import QcontrolError as QcontrolError
    from qcontrol.model.policy import Policy as Policy
    from qcontrol.model.problem import Problem as Problem
    from qcontrol.model.results import Solution as Solution
    from qcontrol.reading.examples import example as example
    from qcontrol.reading.log import load_log as load_log
    from qcontrol.reading.policy import load_policy as load_policy
    from qcontrol.reading.problem import load as load
    from qcontrol.reading.problem import loads as loads
    from qcontrol.solver.iterate import solve as solve
    from qcontrol.solver.trace import trace as trace

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "Policy": "model.policy",
    "Problem": "model.problem",
    "QcontrolError": "errors",
    "Solution": "model.results",
    "compare": "analysis.rules",
    "evaluate": "analysis.evaluation",
    "example": "reading.examples",
    "fit": "analysis.fitting",
    "load": "reading.problem",
    "load_log": "reading.log",
    "load_policy": "reading.policy",
    "loads": "reading.problem",
    "optimal_ranges": "analysis.sensitivity",
    "simulate": "analysis.simulation",
    "solve": "solver.iterate",
    "sweep": "analysis.sensitivity",
    "trace": "solver.trace",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'qcontrol' has no attribute '{name}'")
    return getattr(import_module(f"qcontrol.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
