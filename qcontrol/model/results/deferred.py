"""Fields of a frozen result that are worked out when one of them is first read."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

_Class = TypeVar("_Class", bound=type)


class Deferred:
    """Stands in for some fields. `work` gives a named tuple with their values."""

    def __init__(self, work: Callable[[], NamedTuple]) -> None:
        self._work: Callable[[], NamedTuple] | None = work
        self._values: dict[str, Any] = {}

    def values(self) -> dict[str, Any]:
        if work := self._work:
            self._values = work()._asdict()
            self._work = None  # which frees all that it needed
        return self._values

    def __getstate__(self) -> dict[str, Any]:
        return {"_values": self.values(), "_work": None}


def may_defer(*names: str) -> Callable[[_Class], _Class]:
    """Let these fields of a dataclass be given as a `Deferred`, which no reader ever sees."""

    def decorate(cls: _Class) -> _Class:
        for name in names:
            setattr(cls, name, _field(name))
        return cls

    return decorate


def _field(name: str) -> property:
    def read(result: object) -> Any:
        value = vars(result)[name]
        return value.values()[name] if isinstance(value, Deferred) else value

    def initialise(result: object, value: object) -> None:
        vars(result)[name] = value

    return property(read, initialise)
