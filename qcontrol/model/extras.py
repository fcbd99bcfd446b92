"""Named tuples that have gained attributes, but must unpack as they were released."""

from typing import Any, Self


class WithExtras:
    """The first base, before the named tuple. Copies keep the extras, and `repr` shows them."""

    _fields: tuple[str, ...]

    def _named(self) -> dict[str, Any]:
        """As `_asdict`, but without iterating, of which `Costs` may warn."""
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, /, **changes: Any) -> Self:
        named = {name: changes.pop(name, value) for name, value in self._named().items()}
        if unknown := [name for name in changes if not hasattr(self, name)]:
            raise ValueError(f"Got unexpected field names: {unknown!r}")
        copy = type(self)(**named)
        vars(copy).update(vars(self) | changes)
        return copy

    __replace__ = _replace

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self._named().values())

    def __repr__(self) -> str:
        shown = self._named() | {name: value for name, value in vars(self).items() if value}
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in shown.items())})"
