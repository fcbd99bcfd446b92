"""Numbers and names, as people write them."""

import math
import unicodedata
from collections.abc import Sequence


def parse_number(text: str) -> float | None:
    """Read 0.2, .2, 2e-1, 1/5 or 20%. None for anything else, NaN and infinity included."""
    try:
        value = float(text)
    except ValueError:
        value = _other_number(text)
    return value if math.isfinite(value) else None


def _other_number(text: str) -> float:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    numerator, slash, denominator = text.removesuffix("%").partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return math.nan
    if denominator.strip(" +-").isalpha():  # 1/inf
        return math.nan
    return value / 100 if text.endswith("%") else value


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


class Names:
    """Finds a name in a list: as typed, or else despite case, spacing, or 7.0 for 7."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._loose: dict[str | float, int | None] = {}

    def index(self, text: str) -> int | None:
        if text in self._exact:
            return self._exact[text]
        if not self._loose:
            for name, index in self._exact.items():
                key = loosely(name)
                self._loose[key] = None if key in self._loose else index
        return self._loose.get(loosely(text))


def loosely(name: str) -> str | float:
    # A leading apostrophe is how a spreadsheet, and our own CSV, marks a cell as text.
    words = " ".join(unicodedata.normalize("NFKC", name).casefold().removeprefix("'").split())
    whole = words.removesuffix(".0").removesuffix(",0")
    return float(whole) if whole.isdecimal() and len(whole) < 16 else words
