"""Times that are written as numbers, but may not be counts of periods: 20190515, 0519, 2008.11.

A form that leaves no doubt is read as dates. One that might be an accident is refused with the way
to settle it, if the chance of such an accident, for all the cells that fit, is small.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.time.clock import Clock
from qcontrol.time.date_formats import AS_NUMBERS, TICKS_IN_A_SECOND, formatted_day
from qcontrol.time.dates import today, year_number
from qcontrol.time.period import DAY, MONTH, QUARTER, SECOND, WEEK, YEAR

_YEAR = YEAR.days
_DAY_OF_1800 = -62_000
_LEAST_EPOCH = 1e8  # seconds, in 1973; no count of days or longer periods is so large
_LEAST_EPOCH_AMONG_COUNTS = 5e8  # in 1985
_EPOCH_OF_2039 = 2.2e9
_NEARLY_ALL = 0.8  # of the rows; the others may be slips
_NO_ACCIDENT = 0.002  # a chance
_LONGEST_RECORDS = 45  # years, where a year has only two digits
_SPREADSHEET_DAYS = (2e4, 6e4)  # 1954 to 2064, counted from 1900
_QUARTER_IN_DIGITS = re.compile(r"(19|20)\d\d[1-4]")
_MONTH_AFTER_POINT = re.compile(r"\d{4}[.,](0?[1-9]|1[012])")


class _Form(NamedTuple):
    """A way to write a date in digits, and the chance that such digits fit it by accident."""

    date_format: str
    digits: str  # a pattern, in which a leading zero may have been lost
    chance: float = 0.0

    def day(self, text: str) -> float | None:
        text = text.removesuffix(".0")
        found = formatted_day(text, self.date_format) if re.fullmatch(self.digits, text) else None
        years_ahead = 100 if "%Y" in self.date_format else 1  # two digits fit too much otherwise
        latest = today() + years_ahead * _YEAR
        return found if found is not None and _DAY_OF_1800 < found < latest else None

    def fits(self, text: str) -> bool:
        return self.day(text) is not None


_CERTAIN = [
    _Form("%Y%m%d", r"\d{8}"),
    _Form("%Y%m", r"\d{4}(0[1-9]|1[012])"),
    _Form("%Y%m%d%H%M%S", r"\d{14}"),
    _Form("%Y%m%d%H%M", r"\d{12}"),
    _Form("%Y%m%d%H", r"(19|20)\d{8}"),
    _Form("%m.%Y", r"\d\d?[.,]\d{4}"),
]
_MONTH_AND_YEAR = _Form("%m%Y", r"\d{5,6}", 0.01)
_BY_ORDER = {
    "dmy": [_Form("%d%m%Y", r"\d{7,8}", 0.001), _Form("%d%m%y", r"\d{5,6}", 0.04)],
    "mdy": [_Form("%m%d%Y", r"\d{7,8}", 0.001), _Form("%m%d%y", r"\d{5,6}", 0.1)],
    "ymd": [_CERTAIN[0], _Form("%y%m%d", r"\d{5,6}", 0.04)],
}
_LONG_SUSPECTS = [
    _Form("%y%m%d%H%M%S", r"\d{12}", 0.003),
    _Form("%y%m%d%H%M", r"\d{10}", 0.005),
    _Form("%Y%j", r"\d{7}", 0.01),
    _MONTH_AND_YEAR,
    _BY_ORDER["ymd"][1],
    *_BY_ORDER["dmy"],
    *_BY_ORDER["mdy"],
    _Form("%Y%V", r"\d{6}", 0.01),
]
_YEAR_AND_MONTH = _Form("%y%m", r"\d{3,4}", 0.12)
_SHORT_SUSPECTS = [_YEAR_AND_MONTH, _Form("%m%y", r"\d{3,4}", 0.3)]
_PADDED_SUSPECTS = [_Form("%m.%y", r"\d\d[.,]\d\d"), _Form("%y.%m", r"\d\d[.,]\d\d")]


def or_numbers() -> str:
    """The end of a hint."""
    return f"or {option('date_format', AS_NUMBERS)} if they are counts of periods"


def certain_format(column: Tally, asked: Clock) -> str | None:
    """The format of dates in digits that leave no doubt, such as 20190515 and 05.2019."""
    for form in [*_BY_ORDER.get(asked.date_order or "", []), *_CERTAIN]:
        # Weeks 1 to 12 look like months, and may be most of a short log.
        is_weeks = form.date_format == "%Y%m" and _has_weeks(column)
        if column.mostly(form.fits) and not is_weeks:
            return form.date_format
    if len(column.texts) > 2 and column.share(_is_financial_year) > _NEARLY_ALL:
        return "%Y/%y" if column.mostly(lambda text: "/" in text) else "%Y-%y"
    months = [text for text in column.sample if re.fullmatch(r"\d{4}[.,](0[1-9]|1[012])", text)]
    if len(months) > 3 and column.mostly(_is_padded_month):
        return "%Y.%m"
    suspects = _suspects(column, asked)
    is_coarse = asked.is_at_least(MONTH)
    has_six_digits = column.share(lambda text: len(text) >= 6) > 0
    if is_coarse and _MONTH_AND_YEAR in suspects and has_six_digits:
        return _MONTH_AND_YEAR.date_format
    return None if suspects else epoch_format(column, asked)


def epoch_format(column: Tally, asked: Clock) -> str | None:
    """Seconds since 1970, or the fraction of a second that puts most times in living memory."""
    least = _LEAST_EPOCH if asked.is_at_least(DAY) else _LEAST_EPOCH_AMONG_COUNTS

    def fits(date_format: str, text: str) -> bool:
        found = formatted_day(text, date_format)
        if found is None or not _DAY_OF_1800 < found < today() + _YEAR:
            return False
        return abs(found) / SECOND.days > (least if date_format == "%s" else _LEAST_EPOCH)

    fitting = (each for each in TICKS_IN_A_SECOND if column.mostly(partial(fits, each)))
    return next(fitting, None)


def has_all_digits(text: str, date_format: str) -> bool:
    """Whether no digit is missing: `strptime` would read 2008115 as the fifth of November."""
    forms = [form for form in (*_CERTAIN, *_LONG_SUSPECTS) if form.date_format == date_format]
    if date_format == "%Y.%m":
        return _is_padded_month(text)
    if date_format in ("%Y/%y", "%Y-%y"):
        return _is_financial_year(text)
    is_dotted = "." in date_format
    return is_dotted or all(re.fullmatch(form.digits, text.removesuffix(".0")) for form in forms)


def with_october(text: str, column: Tally) -> str:
    """Among 2008.01 and 2008.09, a spreadsheet writes October as 2008.1."""
    is_cut = re.fullmatch(r"\d{4}[.,]1", text)
    if is_cut and any(each[4:6] in (".0", ",0") for each in column.sample):
        return f"{text}0"
    return text


def are_years(column: Tally, numbers: Mapping[str, float], asked: Clock) -> bool:
    """If most are calendar years, the rest are then reported as impossible."""
    strays = [value for value in numbers.values() if not 1800 <= value <= 2200]
    if asked.period is not None and not asked.is_at_least(DAY):
        return False
    if not strays:
        return True
    next_year = year_number(today()) + 1

    def is_recent(text: str) -> bool:
        return 1900 <= numbers[text] <= next_year

    if asked.period is None:
        return False  # years and counts are then the same
    if asked.is_under(WEEK):
        return column.share(is_recent) > _NEARLY_ALL
    are_far = not any(1000 <= value <= 3000 for value in strays)
    return column.mostly(is_recent) or (are_far and 2 * len(strays) < len(numbers))


def require_plain(
    column: Tally, numbers: Mapping[str, float], asked: Clock, place: Callable[[str], Place]
) -> None:
    """Refuse numbers that cannot safely be taken for counts of periods, or for years."""
    first = column.texts[0]
    values = numbers.values()
    if len(numbers) > 1 and _may_be_months(column):
        raise _may_be_dates(first, ["%Y.%m"], place)
    are_scattered_years = min(values) > 1800 and max(values) - min(values) > 80
    if are_scattered_years and _all_fit(column, _YEAR_AND_MONTH):
        middle = np.median(list(values))
        farthest = max(numbers, key=lambda text: abs(numbers[text] - middle))
        hint = (
            f"correct it; or add {option('date_format', '%y%m')} if 1912 and 2001 are a month apart"
        )
        message = f"as a year, the time '{farthest}' lies far from the others"
        raise error(message, f"{hint}, {or_numbers()}", place(farthest))
    if are_years(column, numbers, asked):
        return
    is_coarse = asked.is_at_least(WEEK)
    if is_coarse and column.mostly(_QUARTER_IN_DIGITS.fullmatch):
        raise _may_be_dates(first, ["%Y%q"], place)
    first_day, last_day = _SPREADSHEET_DAYS
    if is_coarse and column.mostly(lambda text: first_day < numbers[text] < last_day):
        period = asked.counts or YEAR
        message = f"the times look like a spreadsheet's day numbers rather than {period.nouns}"
        hint = f"format them as dates, {or_numbers()}"
        if period.is_multiple:
            hint += f"; if they are {period.base.units}, add {option('period', period.base.name)}"
        raise error(message, hint, place(first))
    if suspects := _suspects(column, asked):
        example = next(filter(suspects[0].fits, column.texts))
        raise _may_be_dates(example, [form.date_format for form in suspects], place)
    if all(_LEAST_EPOCH_AMONG_COUNTS < value < _EPOCH_OF_2039 for value in values):
        raise _may_be_dates(first, ["%s"], place)  # in the future, or they would have been read so


def may_be_quarters(column: Tally) -> bool:
    """2008.1 to 2008.4, which decimal years would not keep to."""
    found = [re.fullmatch(r"\d{4}[.,]([1-4])", text) for text in column.sample]
    quarters = {each[1] for each in found if each}
    return len(quarters) > 2 and sum(map(bool, found)) > max(_NEARLY_ALL * len(found), 3)


def _suspects(column: Tally, asked: Clock) -> list[_Form]:
    """The forms that fit too well for an accident."""
    wholes = [int(text) for text in column.sample if text.isdecimal() and len(text) < 20]
    # Counts are often round, or follow each other closely, and then fit a form more easily.
    is_round = bool(wholes) and all(value % 10 == 0 or value % 25 == 0 for value in wholes)
    is_dense = bool(wholes) and max(wholes) - min(wholes) < 2 * len(column.texts)

    def is_suspect(form: _Form) -> bool:
        fitting = list(filter(form.fits, column.sample))
        is_long = form in _LONG_SUSPECTS
        has_zeros = any(text[0] == "0" for text in fitting)
        # Short forms fit many a count, so without a leading zero they must fit all.
        is_most = (is_long or has_zeros) and column.share(form.fits) > _NEARLY_ALL
        if not (is_most or _all_fit(column, form)):
            return False
        if has_zeros or form in _PADDED_SUSPECTS:
            return has_zeros
        is_too_long = asked.is_at_least(MONTH if is_long else QUARTER)
        is_no_accident = form.chance ** len(fitting) < _NO_ACCIDENT
        return is_too_long or (is_no_accident and not (is_round or is_dense))

    return list(filter(is_suspect, [*_LONG_SUSPECTS, *_SHORT_SUSPECTS, *_PADDED_SUSPECTS]))


def _all_fit(column: Tally, form: _Form) -> bool:
    """Whether all are dates in this form, within a span that records can have."""
    days = [found for text in column.sample if (found := form.day(text)) is not None]
    if len(days) < len(column.sample):
        return False
    return "%Y" in form.date_format or max(days) - min(days) < _LONGEST_RECORDS * _YEAR


def _has_weeks(column: Tally) -> bool:
    weeks = [
        text for text in column.sample if re.fullmatch(r"(19|20)\d\d(1[3-9]|[2-4]\d|5[0-3])", text)
    ]
    return len(weeks) > 1


def _is_financial_year(text: str) -> bool:
    """2008/09, which alone would be September."""
    found = re.fullmatch(r"(\d{4})[-/](\d\d)", text)
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])


def _is_padded_month(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}[.,](0[1-9]|1[012]?)", text))


def _may_be_months(column: Tally) -> bool:
    """2008.1 to 2008.9 are decimal years, unless there is a 2008.11 or a 2008.12 among them."""
    if all(map(_is_padded_month, column.sample)):
        return True
    late = [text for text in column.sample if re.fullmatch(r"\d{4}[.,]1[012]", text)]
    return len(late) > 1 and column.share(_MONTH_AFTER_POINT.fullmatch) > _NEARLY_ALL


def _may_be_dates(text: str, formats: list[str], place: Callable[[str], Place]) -> QcontrolError:
    hint = f"say how with {option('date_format')}, such as {' or '.join(formats)}; {or_numbers()}"
    return error(f"times like '{text}' could be dates in digits", hint, place(text))
