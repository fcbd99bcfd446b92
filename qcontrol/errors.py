"""The one way to report that something is wrong."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Control characters, direction overrides, and halves of surrogate pairs.
_UNSAFE = "[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


class Place(NamedTuple):
    """A spot in a file, counted from 1. A command-line option has a source but no line."""

    source: str
    line: int | None = None
    column: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}:{self.column}"


class Fault(NamedTuple):
    """What is wrong, what to do about it, and where it is."""

    message: str
    hint: str = ""
    place: Place | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    def as_warning(self) -> str:
        return f"{self}; {self.hint}" if self.hint else str(self)


class QcontrolError(ValueError):
    """Bad input or a failed run. `faults` holds every independent cause."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def error(message: str, hint: str = "", place: Place | None = None) -> QcontrolError:
    return QcontrolError(Fault(message, hint, place))


def missing_extra(task: str, extra: str, package: str, place: Place | None = None) -> QcontrolError:
    return error(
        f"{task} needs the optional extra qcontrol[{extra}]",
        f'run pip install ".[{extra}]" in the qcontrol folder, or pip install {package}',
        place,
    )


def listing(words: Sequence[str], most: int = 8) -> str:
    """Join words as "a, b and c", cutting a long list short."""
    if len(words) > most:
        return f"{', '.join(words[: most - 1])} and {len(words) - most + 1} more"
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(number: float, noun: str) -> str:
    """Put a number before its noun: "1 row", "1,200 rows"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint that names the known word nearest to a mistyped one, or else lists them."""
    from difflib import get_close_matches

    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    for near in get_close_matches(word[:100].casefold(), folded, n=1):
        return f"did you mean '{folded[near]}'?"
    return f"choose from {listing(choices, most=12)}"


def visible(text: str) -> str:
    """Text with the characters that a terminal would obey written out, such as \\x1b."""
    if text.isprintable():
        return text
    return re.sub(_UNSAFE, lambda found: found[0].encode("unicode_escape").decode(), text)
