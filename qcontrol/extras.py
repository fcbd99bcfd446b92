"""Frozen records that have gained fields, but must unpack as they were released."""

from dataclasses import FrozenInstanceError, make_dataclass
from typing import Any, Self, TypeVar

_Record = TypeVar("_Record", bound="WithExtras")


class WithExtras:
    """The first base of such a record; the second is the named tuple that it unpacks as.

    The extra fields are declared in the record's own class, with defaults, and given by keyword.
    """

    _fields: tuple[str, ...]

    def __new__(cls, *values: Any, **named: Any) -> Self:
        extras = {name: named.pop(name) for name in cls.__annotations__ if name in named}
        record = super().__new__(cls, *values, **named)
        vars(record).update(extras)
        return record

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field '{name}'")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete field '{name}'")

    def _named(self) -> dict[str, Any]:
        """As `_asdict`, but without iterating, of which `Costs` may warn."""
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, /, **changes: Any) -> Self:
        known = {*self._fields, *type(self).__annotations__}
        if unknown := [name for name in changes if name not in known]:
            raise ValueError(f"Got unexpected field names: {unknown!r}")
        return type(self)(**(self._named() | vars(self) | changes))

    __replace__ = _replace

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self._named().values())

    def __repr__(self) -> str:
        extras_in_use = {name: value for name, value in vars(self).items() if value}
        shown = [f"{name}={value!r}" for name, value in (self._named() | extras_in_use).items()]
        return f"{type(self).__name__}({', '.join(shown)})"


def with_all_fields(record: type[_Record]) -> type[_Record]:
    """pandas makes a frame of a named tuple's own fields only. It takes all those of a dataclass,
    unless that is like a list. So such a record also passes for a dataclass without dimensions."""
    names = [*record._fields, *record.__annotations__]
    fields = make_dataclass(record.__name__, names, init=False, repr=False, eq=False)
    record.__dataclass_fields__ = fields.__dataclass_fields__  # type: ignore[attr-defined]
    record.ndim = 0  # type: ignore[attr-defined]
    return record
