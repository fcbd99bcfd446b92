"""What is the same for every result in a notebook. The rest is done by the `Presenter` that its
class names."""

import math
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Protocol

from qcontrol.analysis.sensitivity import Sweep
from qcontrol.errors import counted, missing_extra, visible
from qcontrol.model.display import Brief
from qcontrol.output.json_csv.csv_rows import columns_of
from qcontrol.output.json_csv.json_objects import JsonObject
from qcontrol.output.typesetting import HTML, new_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LETTERS = 160


class Presenter(Protocol):
    """A module that knows the results of one product."""

    def gist(self, result: object) -> str: ...
    def page(self, result: object) -> str: ...
    def frame(self, result: object) -> Any: ...
    def draw(self, figure: "Figure", result: object) -> None: ...


def _presenter(result: Brief) -> Presenter:
    presenter: Presenter = import_module(result._presenter)
    return presenter


def summary(result: Brief) -> str:
    text = visible(_presenter(result).gist(result))
    if len(text) > _MOST_LETTERS:
        text = f"{text[:_MOST_LETTERS]}..."
    warnings = () if isinstance(result, Sweep) else getattr(result, "warnings", ())
    return f"{text}; {counted(len(warnings), 'warning')}" if warnings else text


def html_of(result: Brief) -> str:
    """Its command's page, with its warnings first."""
    page = _presenter(result).page(result)
    warnings: Sequence[str] = getattr(result, "warnings", ())
    if not warnings:
        return page
    notice = new_page(HTML)
    for warning in warnings:
        notice.paragraph(f"Warning: {warning}", bold=True)
    return notice.text() + page


def frame_of(result: Brief) -> Any:
    if not find_spec("pandas"):
        raise missing_extra("to_frame()", "pandas", "pandas")
    return _presenter(result).frame(result)


def frame_from(rows: Sequence[JsonObject]) -> Any:
    import pandas as pd  # type: ignore[import-untyped]

    # A column that has only None would not be one of numbers.
    rows = [{key: math.nan if x is None else x for key, x in row.items()} for row in rows]
    return pd.DataFrame(rows, columns=columns_of(rows))


def picture_of(result: Brief) -> "Figure":
    if not find_spec("matplotlib"):
        raise missing_extra("plot()", "plot", "matplotlib")
    from qcontrol.output.plots.figure import figure_of

    return figure_of(lambda figure: _presenter(result).draw(figure, result))
