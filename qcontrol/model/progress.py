"""How long work tells its caller how far it is."""

from collections.abc import Callable

# Called with the work done so far and the total, in any unit.
Progress = Callable[[float, float], None]


def silent(done: float, total: float) -> None:
    """Report nothing."""
