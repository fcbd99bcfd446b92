"""Numbers, as people write them."""

import math
import re
from decimal import ROUND_CEILING, Context, Decimal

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


def to_digits(value: float, digits: int) -> float:
    """Rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def gap_text(gap: float) -> str:
    """Two digits, rounded up so that it never claims more than was proved."""
    return f"{text_rounded_up(100 * gap, 2)}%"


def text_rounded_up(value: float, digits: int) -> str:
    rounded = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}")
    return f"{float(rounded):g}"
