"""The one way to report that something is wrong: an `error` stops the work, a `warning` does not.

A warning is one line of text, which results carry as `warnings`. Each has a function in the
`sentences` of its subject, so that the code which finds a fact does not word it.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Control characters, direction overrides, and halves of surrogate pairs.
_UNSAFE = "[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
MOST_NAMED = 4  # in a list that is only to give examples
_SHORTEST_WITH_SLIP = 4
_SHORTEST_WITH_WRONG_CONSONANT = 6  # "fail" is no slip of "fair"


class Place(NamedTuple):
    """A spot in a file, counted from 1. A command-line option has a source but no line."""

    source: str
    line: int | None = None
    column: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}:{self.column}"

    def seen_from(self, other: "Place") -> str:
        """As a message that stands at the `other` place names this one."""
        return f"line {self.line}" + ("" if self.source == other.source else f" of {self.source}")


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


def warning(message: str, hint: str = "", place: Place | None = None) -> str:
    return Fault(message, hint, place).as_warning()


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


def quoted(names: Sequence[str]) -> str:
    return listing([f"'{name}'" for name in names])


def counted(number: float, noun: str) -> str:
    """Put a number before its noun: "1 row", "1,200 rows"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint that names the word which was mistyped, or else lists them all."""
    choices = list(known)
    meant = slip_of(word, choices)
    return choice_of(choices) if meant is None else did_you_mean(meant)


def did_you_mean(word: str) -> str:
    return f"did you mean '{word}'?"


def choice_of(known: Iterable[str]) -> str:
    return f"choose from {listing(list(known), most=20)}"


def slip_of(word: str, known: Iterable[str]) -> str | None:
    """The one known word of which this is a slip of the pen.

    A word that is merely alike has another meaning, and to suggest it leads to a wrong answer.
    """
    typed = _letters(word)
    spelled = {choice: _letters(choice) for choice in known}
    matches = [choice for choice, letters in spelled.items() if letters == typed]
    matches = matches or [each for each, letters in spelled.items() if _is_slip(typed, letters)]
    return matches[0] if len(matches) == 1 else None


def _letters(word: str) -> str:
    """Without case, spaces and what stands for them. The signs in -1 and in A- still count."""
    return re.sub(r"[\s_]|-(?=\D)|(?<=[^\W\d])-(?=\d)", "", word[:100].casefold())


def _is_slip(typed: str, meant: str) -> bool:
    """A Damerau-Levenshtein distance of 1: a letter left out, added, swapped or replaced."""
    start = _common_length(typed, meant)
    # What remains between the common start and the common end is the slip.
    end = _common_length(typed[start:][::-1], meant[start:][::-1])
    wrong = typed[start : len(typed) - end]
    right = meant[start : len(meant) - end]
    length = max(len(typed), len(meant))
    if length < _SHORTEST_WITH_SLIP or not (wrong + right).isalpha():
        return False
    if len(wrong) == len(right) == 1:
        return length >= _SHORTEST_WITH_WRONG_CONSONANT or {wrong, right} <= set("aeiou")
    is_left_out_or_added = len(wrong + right) == 1
    is_swapped = len(wrong) == 2 and wrong == right[::-1]
    return is_left_out_or_added or is_swapped


def _common_length(one: str, other: str) -> int:
    differing = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def visible(text: str) -> str:
    """Text with the characters that a terminal would obey written out, such as \\x1b."""
    if text.isprintable():
        return text
    return re.sub(_UNSAFE, lambda found: found[0].encode("unicode_escape").decode(), text)
