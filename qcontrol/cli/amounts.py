"""Lists of numbers on the command line, where a comma may have been meant otherwise."""

import re

import click

from qcontrol.cli import sentences
from qcontrol.numerals import parse_number


def numbers(_: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    values = [parse_number(part) for part in text.split(",")] if text is not None else []
    if None in values:
        raise click.BadParameter(f"write numbers with commas between them, as in {option.metavar}")
    if re.search(r"\d,0\d\d(,|$)", text or ""):
        raise click.BadParameter("commas separate the numbers, so leave out thousands separators")
    return [value for value in values if value is not None]


def budget(
    context: click.Context, option: click.Parameter, text: str | None
) -> tuple[list[float], list[str]]:
    """The caps, and any warning."""
    caps = numbers(context, option, text)
    one = _as_one_amount(text or "")
    if one is None:
        return caps, []
    return caps, [sentences.budget_may_be_one_amount(option.opts[0], text or "", caps, one)]


def variation_warnings(key: str, text: str) -> list[str]:
    """In a sweep, 100,200,300 is usual. Only what no list would hold is questioned."""
    if not re.search(r"\d,0\d+(,|$)", text):
        return []
    return [sentences.values_may_be_one_amount(key, text)]


def _as_one_amount(text: str) -> str | None:
    """The amount, if this is how some country writes one."""
    digits = text.strip("$£€¥₹ ")
    if re.fullmatch(r"[1-9]\d{0,2}((,\d\d)*(,\d{3})+)(\.\d+)?", digits):
        return digits.replace(",", "")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}(,\d\d?)?|[1-9]\d{2,},\d\d", digits):
        return digits.replace(".", "").replace(",", ".")
    if re.fullmatch(r"([1-9]\d{0,2}\.\d{3},)+[1-9]\d{0,2}\.\d{3}", digits):
        return digits.replace(".", "")
    return None
