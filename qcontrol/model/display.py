"""What makes a result at home in a notebook.

The work is done in `output.notebook`, a layer above. It is looked up by name when a user asks for
it, as pandas finds its plotting backend, so no result imports what prints it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame  # type: ignore[import-untyped]


def _showing() -> Any:
    return import_module("qcontrol.output.notebook.showing")


class Brief:
    """Its `repr` is one line. A dataclass must say `repr=False` to keep that."""

    _presenter = "qcontrol.output.notebook.one_machine"  # the module that knows this kind of result

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {_showing().summary(self)}>"


class WithPage(Brief):
    def _repr_html_(self) -> str:
        return str(_showing().html_of(self))


class Result(WithPage):
    def to_frame(self) -> "DataFrame":
        """The rows of its command's CSV, as a pandas DataFrame. Needs the extra `pandas`."""
        return _showing().frame_of(self)


class WithPicture(Result):
    def plot(self) -> "Figure":
        """The picture of its command's --plot, as a matplotlib Figure. Needs the extra `plot`."""
        figure: Figure = _showing().picture_of(self)
        return figure
