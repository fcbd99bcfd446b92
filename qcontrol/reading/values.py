"""Numbers and names, as people write them."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from qcontrol.errors import visible
from qcontrol.model.names import loosely

UNSAVED_FORMULA = "<a formula with no stored value>"
_MONEY = re.compile(r"(-?)\s*([$£€¥₹]?)\s*(-?[\d.,]+)\s*([$£€¥₹]?)")


def parse_number(text: str) -> float | None:
    """Read 0.2, .2, 2e-1, 1/5, 20% or $60. None for anything else, NaN and infinity included."""
    try:
        value = float(text)
    except ValueError:
        value = _other_number(text)
    return value if math.isfinite(value) else None


def _other_number(text: str) -> float:
    text = text.strip().replace("\N{MINUS SIGN}", "-").replace("\N{FULLWIDTH FULL STOP}", ".")
    money = _MONEY.fullmatch(text)
    if money and (money[2] or money[4]):
        text = _without_currency(money)
    numerator, slash, denominator = text.removesuffix("%").partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return math.nan
    if denominator.strip(" +-").isalpha():  # 1/inf
        return math.nan
    # In decimal, so that 57.3% is the very number that 0.573 is.
    return float(Decimal(repr(value)) / 100) if text.endswith("%") else value


def _without_currency(money: re.Match[str]) -> str:
    digits = money[3]
    if money[2] in ("$", "£") and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
        return money[1] + digits.replace(",", "")
    is_ambiguous = re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", digits)  # six thousand, or six?
    return "" if is_ambiguous else money[1] + digits


def cell_number(cell: str) -> float | None:
    """A number in a table, where a decimal comma is allowed too."""
    return parse_number(cell.replace(",", "."))


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


class Names:
    """Finds a name in a list: as typed, or else despite case, spacing, or 7.0 for 7."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._as_written: dict[str, int] = {}  # by our own CSV
        self._loose: dict[str | float, int | None] = {}

    def index(self, text: str) -> int | None:
        if text in self._exact:
            return self._exact[text]
        if not self._loose:
            for name, index in self._exact.items():
                self._as_written[visible(name).strip()] = index
                key = loosely(name)
                self._loose[key] = None if key in self._loose else index
        for written in (text, text.removeprefix("'").strip()):
            if written in self._as_written:
                return self._as_written[written]
        if text.endswith("%") and (share := parse_number(text)) is not None:
            # A workbook's cell may be formatted as a percentage where the name is not.
            return self._loose.get(loosely(text), self._loose.get(loosely(f"{share:.15g}")))
        return self._loose.get(loosely(text))
