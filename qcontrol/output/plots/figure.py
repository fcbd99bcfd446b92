"""What all pictures share."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axis import Axis, XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from qcontrol.errors import visible
from qcontrol.model.problem import Problem
from qcontrol.output import sentences, words
from qcontrol.output.files import write_all

Drawing = Callable[[Figure], None]

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name stays a $
    "text.usetex": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-5, 7),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.frameon": False,
    "svg.fonttype": "none",
}
_MOST_LABELS = 13


class StyledFigure(Figure):
    """It keeps its style whenever it is drawn, and a notebook shows it without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(_STYLE):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return _content(self, "png")


class Picture(NamedTuple):
    content: bytes
    lacks_letters: bool  # in its font


def figure_of(draw: Drawing, height: float = 4.8) -> Figure:
    with mpl.rc_context(_STYLE):
        figure = StyledFigure(figsize=(10, height), dpi=120, layout="constrained")
        draw(figure)
    return figure


def _content(figure: Figure, form: str) -> bytes:
    image = io.BytesIO()
    with mpl.rc_context(_STYLE):
        figure.savefig(image, format=form)
    return image.getvalue()


def picture(draw: Drawing, form: str, height: float = 4.8) -> Picture:
    with warnings.catch_warnings(record=True, action="always") as caught:
        content = _content(figure_of(draw, height), form)
    return Picture(content, any("Glyph" in str(each.message) for each in caught or ()))


def plot_file(path: str, draw: Drawing) -> tuple[bytes, list[str]]:
    """What a picture of this name holds, and any warning."""
    form = Path(path).suffix[1:].lower()
    drawn = picture(draw, form)
    is_lacking = drawn.lacks_letters and form != "svg"
    return drawn.content, [sentences.LETTERS_LACKING] if is_lacking else []


def save_plot(path: str, draw: Drawing) -> list[str]:
    """For a command that writes nothing else. Returns any warning."""
    content, warnings = plot_file(path, draw)
    write_all({path: content})
    return warnings


def short(text: str, most: int = 24) -> str:
    text = visible(text)
    return text if len(text) <= most else f"{text[: most - 1]}\N{HORIZONTAL ELLIPSIS}"


def add_title(figure: Figure, problem: Problem, subject: str) -> None:
    name = words.title(problem)
    subject = visible(subject)
    figure.suptitle(f"{short(name, 50)}: {subject}" if name else subject[0].upper() + subject[1:])


def add_legend(
    owner: Any, entries: Sequence[tuple[Artist, str]], columns: int = 1, **place: Any
) -> None:
    """To axes or a figure. Some versions of matplotlib drop a label that starts with _."""
    if isinstance(owner, FigureBase):
        place = {"loc": "outside lower center"} | place
    handles = [handle for handle, _ in entries]
    legend = owner.legend(handles, [" "] * len(entries), ncols=columns, **place)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def cost_label(problem: Problem) -> str:
    return short(words.cost_heading(problem), 40)


def cost_at_a_glance(problem: Problem, objective: float) -> str:
    return words.at_a_glance(objective * words.cost_scale(problem))


class Thousands(ScalarFormatter):
    """Ticks such as 12,000."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        digits = text.removeprefix("\N{MINUS SIGN}").partition(".")[0]
        return text.replace(digits, f"{int(digits):,}", 1) if digits.isdecimal() else text


def round_ticks(most: int, are_whole: bool = True, fewest: int = 2) -> MaxNLocator:
    """In steps of 1, 2 or 5 times a power of ten."""
    return MaxNLocator(most, steps=[1, 2, 5, 10], integer=are_whole, min_n_ticks=fewest)


def percent_tick(share: float, _: object) -> str:
    return f"{100 * share:.3g}%"


def name_ticks(axis: Axis, names: Sequence[str], room: int = 44, most: int = _MOST_LABELS) -> None:
    """Label the positions 0, 1, ... with names: all of them, or at `most` so many.

    They slant if they take more letters than there is `room` for.
    """
    ticks = range(0, len(names), math.ceil(len(names) / most))
    labels = [short(names[tick]) for tick in ticks]
    is_crowded = isinstance(axis, XAxis) and len(labels) * max(map(len, labels)) > room
    slant: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(ticks, labels, **slant)
