"""Whether 1,200 is more than a thousand, or just over one."""

import re
from collections.abc import Mapping
from typing import NamedTuple

_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.]\d{3})+")
_GROUPED = {
    ",": re.compile(r"-?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d+)?"),  # in India, 12,34,567
    ".": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_APOSTROPHES = re.compile(r"-?\d{1,3}(['\u2019]\d{3})+([,.]\d+)?")
_YEAR = re.compile(r"(1\.9|2\.0)\d\d")


class Unclear(NamedTuple):
    """A cell that could be either. If others show that it `may_be_decimal`, it is read as one."""

    text: str
    may_be_decimal: bool


def surely_grouped(text: str) -> float | None:
    """A number such as 1,460.50 or 1.234.567, which can mean nothing else."""
    if _APOSTROPHES.fullmatch(text):
        return float(re.sub("['\u2019]", "", text).replace(",", "."))
    mark = _sure_mark(text)
    return _ungrouped(text, mark) if mark else None


def with_thousands(
    numbers: dict[str, float], separator: str, are_whole: bool = False
) -> tuple[dict[str, float], Unclear | None]:
    """A column's numbers, in which a cell that leaves no doubt settles the others. Among numbers
    that `are_whole`, so does 1,250."""
    marked = [text for text in numbers if "," in text or "." in text]
    marks = {mark for text in marked if (mark := _sure_mark(text))}
    if are_whole:
        marks |= {text[-4] for text in marked if _THOUSANDS.fullmatch(text) and text[-3:] != "000"}
    if not marks:
        return numbers, _unclear(numbers, separator)
    mark = min(marks)
    grouped = [text for text in marked if mark in text]
    if odd := next((text for text in grouped if not _GROUPED[mark].fullmatch(text)), None):
        return numbers, Unclear(odd, False)
    if len(marks) > 1:
        return numbers, Unclear(grouped[0], False)
    return numbers | {text: _ungrouped(text, mark) for text in grouped}, None


def has_both_marks(numbers: Mapping[str, float]) -> Unclear | None:
    """Beside decimal points a comma separates thousands, and the reverse. Names the rarer kind."""
    with_comma = [text for text in numbers if "," in text]
    with_point = [text for text in numbers if "." in text] if with_comma else []
    if not with_point or any(map(_sure_mark, with_comma + with_point)):
        return None
    return Unclear(min(with_comma, with_point, key=len)[0], False)


def _sure_mark(text: str) -> str | None:
    if text.count(",") + text.count(".") < 2:
        return None
    return next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), None)


def _ungrouped(text: str, mark: str) -> float:
    return float(text.replace(mark, "").replace(",", "."))


def _unclear(numbers: Mapping[str, float], separator: str) -> Unclear | None:
    fractional = [text for text in numbers if "," in text or "." in text]
    grouped = [text for text in fractional if _THOUSANDS.fullmatch(text)]
    # Decimals would often start with "0.", or have another length. One such cell may be a slip.
    decimals = len(fractional) - len(grouped)
    if decimals > 1 or len(grouped) <= decimals:
        return None
    whole = [value for text, value in numbers.items() if text.isdecimal()]
    largest = max(whole, default=0)
    # Beside whole numbers, nobody writes 1.2 as 1.200.
    has_idle_zeros = bool(whole) and any(text.endswith("0") for text in grouped)
    if decimals or largest >= 1000:  # evidence that thousands are not separated here
        return Unclear(grouped[0], True) if has_idle_zeros or largest >= 100 else None
    is_foreign = separator == ";" or "," in grouped[0]
    if has_idle_zeros or is_foreign or largest >= 100:
        return Unclear(grouped[0], False)
    return Unclear(grouped[0], True) if all(map(_YEAR.fullmatch, grouped)) else None
