"""When to inspect a wearing machine, and when to overhaul it, for the least long-run cost."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from qcontrol.errors import QcontrolError as QcontrolError

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "Policy": "model.policy",
    "Problem": "model.problem",
    "QcontrolError": "errors",
    "Solution": "model.results",
    "solve": "solver.iterate",
    "trace": "solver.trace",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qcontrol' has no attribute '{name}'")
    return getattr(import_module(f"qcontrol.{_HOMES[name]}"), name)
