"""A pandas DataFrame as a table, whose cells read as they would in its CSV file."""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.model.arrays import Indices
from qcontrol.reading.tables.block import ColumnBatch, may_hold_comments
from qcontrol.reading.tables.rows import Row
from qcontrol.reading.tables.table import Expected, Table
from qcontrol.reading.values import text_of

_FIRST_LINE = 2  # of the data, which follows the header as in a file


class FramePlace(Place):
    """A cell of a frame. Its `text` names the row and the column as pandas does."""

    __slots__ = ()

    def __str__(self) -> str:
        return f"{self.source}, {self.text}"

    def seen_from(self, other: Place) -> str:
        return self.text + ("" if self.source == other.source else f" of {self.source}")


class _Column(NamedTuple):
    """Each distinct cell once, and which one each row has."""

    texts: list[str]
    codes: Indices


class _FrameBlock(NamedTuple):
    """The rows from this one on."""

    columns: list[_Column]
    first: int

    @property
    def lines(self) -> Indices:
        return np.arange(self.first, len(self.columns[0].codes)) + _FIRST_LINE

    def column(self, at: int) -> tuple[list[str], Indices]:
        texts, codes = self.columns[at]
        return texts, codes[self.first :]


def is_frame(value: object) -> bool:
    """Whoever has one has imported pandas, so there is no need to do that here."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


class FrameTable(Table):
    """The levels of the index that have a name are columns too."""

    def __init__(self, frame: Any, source: str, expected: Expected) -> None:
        for name in ("sheet", "separator"):
            if getattr(expected, name) is not None:
                raise error(f"a frame has no {name}", f"leave out {option(name)}", Place(source))
        super().__init__(source, "", [], "")
        self._index = frame.index
        headings = _headings(frame.columns)
        if len(headings) == 1 and headings[0].startswith("# "):
            hint = 'read the file with pandas.read_csv(..., comment="#")'
            raise error("the frame has a comment for its header", hint, Place(source))
        names = ["" if name is None else str(name) for name in frame.index.names]
        levels = [at for at, name in enumerate(names) if name and name not in headings]
        self._headings = [*(names[at] for at in levels), *headings]
        self._columns = [_column(frame.index.get_level_values(at)) for at in levels]
        self._columns += [_column(frame.iloc[:, at]) for at in range(len(headings))]
        self.line_count = len(frame) + 1
        if not self._columns:
            raise error("the frame has no columns", "", Place(source))

    def each_row(self, from_line: int = 1) -> Iterator[Row]:
        if from_line < _FIRST_LINE:
            yield Row(1, "", self._headings)
        for at in range(max(from_line - _FIRST_LINE, 0), len(self._index)):
            yield Row(at + _FIRST_LINE, "", [texts[codes[at]] for texts, codes in self._columns])

    def batches(self, header: Row) -> Iterator[ColumnBatch | list[Row]]:
        body = _FrameBlock(self._columns, header.line + 1 - _FIRST_LINE)
        yield list(self.each_row()) if may_hold_comments(body, len(self._columns)) else body

    def place(self, row: Row, cell: int = 0) -> Place:
        text = "its columns"
        if row.line >= _FIRST_LINE:
            text = f"{self.row_name(row.line)}, column '{self._headings[cell]}'"
        return FramePlace(self.source, row.line, cell + 1, text)

    def row_name(self, line: int, among_others: bool = False) -> str:
        """By its label; and by its position too, if labels repeat."""
        position = line - _FIRST_LINE
        label = self._index[position]
        name = f"({', '.join(map(str, label))})" if isinstance(label, tuple) else str(label)
        if not self._index.is_unique:
            name += f" (position {position})"
        return f"{self.source}, row {name}" if among_others else f"row {name}"


def _headings(columns: Any) -> list[str]:
    """The levels of a heading are joined, as in state_2019."""
    levels = [_column(columns.get_level_values(at)) for at in range(columns.nlevels)]
    parts = zip(*([texts[code] for code in codes] for texts, codes in levels), strict=True)
    return ["_".join(filter(None, each)) for each in parts]


def _column(values: Any) -> _Column:
    try:
        codes, distinct = values.factorize()
    except (TypeError, NotImplementedError):  # a cell holds a list, or else has no hash
        codes, distinct = values.astype(object).map(str, na_action="ignore").factorize()
    if hasattr(distinct, "categories"):
        distinct = distinct.categories.take(distinct.codes)
    texts = _texts(distinct)
    if (codes < 0).any():
        codes = np.where(codes < 0, len(texts), codes)
        texts.append("")
    return _Column(texts, np.asarray(codes, dtype=np.intp))


def _texts(distinct: Any) -> list[str]:
    """A missing value turns whole numbers into floats, so those lose their ".0" again."""
    if distinct.dtype.kind in "OS":
        return [each if type(each) is str else text_of(each) for each in distinct.tolist()]
    if distinct.dtype.kind != "f":
        return list(distinct.astype(str).tolist())
    numbers = distinct.to_numpy(dtype=getattr(distinct.dtype, "numpy_dtype", None))
    if np.isfinite(numbers).all() and not (numbers % 1).any():
        return [f"{number:z.0f}" for number in numbers.tolist()]
    return list(map(str, numbers))  # numpy's own, which keep a 32-bit 0.7 from being 0.699999988
