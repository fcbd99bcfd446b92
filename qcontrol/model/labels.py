"""Frames, series and mappings as arrays that remember their labels. No library is imported."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcontrol.errors import error
from qcontrol.model.arrays import frozen, numbers

Values = ArrayLike | Sequence[Any] | Mapping[Any, Any]  # frames and series are array-like
_UNLABELLED = (np.ndarray, float, int, type(None))


class Axis(NamedTuple):
    labels: tuple[str, ...]
    caption: str = ""
    is_default: bool = False  # 0, 1, 2, ... as a frame numbers its rows by itself
    is_ordered: bool = True  # the keys of a mapping mean nothing by their position


class Labelled(np.ndarray[Any, Any]):
    """A read-only array, with labels for its first `axes`. What is computed from it has none."""

    axes: tuple[Axis | None, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return with_axes, (np.asarray(self), self.axes)

    def __deepcopy__(self, _: object) -> Self:
        return self


def with_axes(values: NDArray[Any], axes: Sequence[Axis | None]) -> NDArray[Any]:
    array = frozen(values, values.dtype.type)
    if not any(axes):
        return array
    labelled = array.view(Labelled)
    labelled.axes = tuple(axes)
    return labelled


def axes_of(array: object) -> tuple[Axis | None, Axis | None]:
    """Those of the rows and of the columns."""
    axes = array.axes if isinstance(array, Labelled) else ()
    rows = axes[0] if axes else None
    columns = axes[1] if len(axes) > 1 else None
    return rows, columns


def as_array(field: str, values: Any) -> NDArray[Any]:
    """The values as numbers, in the order in which they were given. None is infinity."""
    if isinstance(values, Labelled):
        return values
    if isinstance(values, _UNLABELLED):
        return numbers(field, values)
    if hasattr(values, "to_pandas") and hasattr(values, "dims"):
        values = values.to_pandas()
    if isinstance(values, Mapping):
        keys = Axis(_texts(values), is_ordered=False)
        return _from_rows(field, list(values.values()), keys)
    if isinstance(values, list | tuple) and values and all(map(_is_labelled_row, values)):
        return _from_rows(field, values, None)
    if hasattr(values, "to_numpy") and hasattr(values, "columns"):
        return _from_frame(field, values)
    if _is_labelled_row(values):
        return with_axes(numbers(field, _with_none(values)), [_axis(values.index)])
    return numbers(field, values)


def _with_none(series: Any) -> list[Any]:
    """pandas turns None into NaN."""
    cells = series.to_numpy().tolist()
    if not hasattr(series, "isna"):
        return list(cells)
    return [None if is_none else cell for cell, is_none in zip(cells, series.isna(), strict=True)]


def has_text(values: object) -> bool:
    """Whether some value is text, as one with a unit is."""
    if isinstance(values, float | int | None):
        return False
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "OU" and has_text(values.tolist())
    if isinstance(values, Mapping):
        return has_text(list(values.values()))
    if isinstance(values, list | tuple):
        return any(map(has_text, values))
    if hasattr(values, "to_numpy"):
        return has_text(values.to_numpy())
    return isinstance(values, str)


def may_have_labels(values: object) -> bool:
    return bool(values.axes) if isinstance(values, Labelled) else _is_labelled_row(values)


def _is_labelled_row(values: object) -> bool:
    return isinstance(values, Mapping) or (hasattr(values, "to_numpy") and hasattr(values, "index"))


def _texts(labels: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, labels))


def _axis(index: Any) -> Axis:
    labels = _texts(index)
    is_default = hasattr(index, "step") and labels == _texts(range(len(labels)))
    return Axis(labels, str(getattr(index, "name", None) or "").casefold(), is_default)


def _from_frame(field: str, frame: Any) -> NDArray[Any]:
    cells = frame.to_numpy()
    columns = _axis(frame.columns)
    rows = _axis(frame.index) if hasattr(frame, "index") else None
    has_own_index = rows is not None and not rows.is_default
    if not has_own_index and cells.size and not _are_numbers(cells[:, 0]):
        # The names of the rows are in the first column, as after reading a file without an index.
        rows = Axis(_texts(cells[:, 0]), columns.labels[0].casefold())
        cells = cells[:, 1:]
        columns = Axis(columns.labels[1:])
    return with_axes(numbers(field, cells), [rows, columns])


def _are_numbers(cells: NDArray[Any]) -> bool:
    try:
        cells.astype(float)
    except (TypeError, ValueError):
        return False
    return True


def _from_rows(field: str, rows: Sequence[Any], keys: Axis | None) -> NDArray[Any]:
    """In rows with labels, a column that is left out is 0."""
    if not any(map(_is_labelled_row, rows)):
        return with_axes(numbers(field, list(rows)), [keys])
    if not all(map(_is_labelled_row, rows)):
        raise error(f"{field} has rows with labels and rows without", "write them all alike")
    by_label = [{str(label): value for label, value in row.items()} for row in rows]
    labels = tuple(dict.fromkeys(label for row in by_label for label in row))
    cells = [[row.get(label, 0) for label in labels] for row in by_label]
    columns = (
        Axis(labels, is_ordered=False) if isinstance(rows[0], Mapping) else _axis(rows[0].index)
    )
    return with_axes(numbers(field, cells), [keys, columns._replace(labels=labels)])


def transposed(array: NDArray[Any]) -> NDArray[Any]:
    return with_axes(np.asarray(array).T, axes_of(array)[::-1])
