"""What all pictures share."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure

from qcontrol.errors import visible
from qcontrol.model import sentences
from qcontrol.model.problem import Problem
from qcontrol.output import words
from qcontrol.output.files import write_whole

# Colours that stay apart for the colour-blind (Okabe and Ito).
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
GREY = "#888888"
PURPLE = "#cc79a7"
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name stays a $
    "text.usetex": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.fonttype": "none",
}
MOST_LABELS = 13


class Picture(NamedTuple):
    content: bytes
    lacks_letters: bool  # in its font


def picture(draw: Callable[[Figure], None], form: str, height: float = 4.8) -> Picture:
    image = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings(record=True, action="always") as caught:
        figure = Figure(figsize=(10, height), dpi=120, layout="constrained")
        draw(figure)
        figure.savefig(image, format=form)
    return Picture(image.getvalue(), any("Glyph" in str(each.message) for each in caught or ()))


def save_plot(path: str, draw: Callable[[Figure], None]) -> list[str]:
    """Draw and write a picture. Returns any warning."""
    form = Path(path).suffix[1:].lower()
    drawn = picture(draw, form)
    write_whole(path, drawn.content)
    return [sentences.LETTERS_LACKING] if drawn.lacks_letters and form != "svg" else []


def short(text: str, most: int = 24) -> str:
    text = visible(text)
    return text if len(text) <= most else f"{text[: most - 1]}\N{HORIZONTAL ELLIPSIS}"


def add_title(figure: Figure, problem: Problem, subject: str, name: str | None = None) -> None:
    name = words.title(problem) if name is None else name
    subject = visible(subject)
    figure.suptitle(f"{short(name, 60)}: {subject}" if name else subject[0].upper() + subject[1:])


def cost_label(problem: Problem) -> str:
    return short(words.cost_heading(problem), 40)


def name_ticks(axis: Axis, names: Sequence[str], room: int = 44) -> None:
    """Label the positions 0, 1, ... with names: all of them, or as many as fit.

    They slant if they take more letters than there is `room` for.
    """
    ticks = range(0, len(names), math.ceil(len(names) / MOST_LABELS))
    labels = [short(names[tick]) for tick in ticks]
    is_crowded = isinstance(axis, XAxis) and len(labels) * max(map(len, labels)) > room
    slant: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(ticks, labels, **slant)
