"""A spreadsheet's rows of totals and averages, which are no records."""

import operator
import re
from collections.abc import Collection

import numpy as np

from qcontrol.errors import error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.measures import measured
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.times import number
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import MAX_MAGNITUDE

_WORDS = (
    *("total", "totals", "subtotal", "sum", "average", "mean", "all"),
    *("totaal", "eindtotaal", "totale", "somme", "suma", "summe", "gesamt", "gesamtergebnis"),
    *("итого", "合計", "合计", "总计"),
)
_NAMES_TOO = ("all", "sum", "suma", "somme")  # of places, so they must end the table
_WORD = f"(?:{'|'.join(_WORDS)})"
_MENTION = re.compile(rf"\b{_WORD}\b", re.IGNORECASE)
_LABEL = re.compile(rf"(?:grand |sub-?)?{_WORD}(?: général| general)?:?", re.IGNORECASE)
_SUBTOTAL = re.compile(r".* (?:sub)?total:?", re.IGNORECASE)  # as Excel writes it
_ROUNDING = 0.005  # of a sum


def drop_summary_rows(records: Records, holds: str, known_units: Collection[str]) -> None:
    """The `known_units` have findings in other tables, and so are real whatever their name."""
    unit_roles = records.roles("unit")
    roles = [role for role in (*unit_roles, "time", "age", "before", "by") if role in records.texts]
    mentioning = [role for role in roles if _is_mentioned(records.texts[role])]
    is_summary = np.zeros(len(records), dtype=bool)
    for role in mentioning:
        is_label = _labels(records, role) | records.holding(role, _is_subtotal)
        if role in ("time", "age"):
            is_summary |= is_label
        elif role == "before":
            is_summary |= is_label & _lacks_word(records, "after")
        else:
            is_summary |= is_label & _lacks_any(records, [*unit_roles, "time"])
    # Where several columns name a unit, a total leaves some of them blank.
    may_name_one = "unit" in mentioning and len(unit_roles) == 1
    if may_name_one and not records.has_column("time"):
        is_summary |= _unknown_summaries(records, known_units)
    if is_summary.all() and len(records) and holds in ("findings", "inventory"):
        raise error("the table has only rows of totals", "", records.header_place())
    if is_summary.any():
        first = int(is_summary.argmax())
        role = next(each for each in mentioning if _MENTION.search(records.text(each, first)))
        label = records.text(role, first)
        rows = len(np.unique(records.codes["line"][is_summary]))
        records.warnings.append(
            sentences.summaries_left_out(label, rows, records.place(role, first))
        )
        records.leave_out(is_summary, "summary")
    if may_name_one and holds == "findings" and records.has_column("time"):
        _doubt_dated_labels(records)
    if "size" in records.texts and unit_roles and not records.has_column("time"):
        _doubt_last_row(records, known_units)


def _is_mentioned(texts: list[str]) -> bool:
    """A million names may be searched, so most are ruled out as plain text first."""
    text = "\n".join(texts).casefold()
    return any(word in text for word in _WORDS) and bool(_MENTION.search(text))


def _labels(records: Records, role: str) -> Flags:
    is_label = records.holding(role, lambda text: bool(_LABEL.fullmatch(text)))
    may_be_name = records.holding(role, lambda text: text.casefold() in _NAMES_TOO)
    return is_label & (~may_be_name | records.are_in_last_line())


def _is_subtotal(text: str) -> bool:
    return bool(_SUBTOTAL.fullmatch(text))


def _lacks_any(records: Records, roles: list[str]) -> Flags:
    blanks = [records.holding(role, operator.not_) for role in roles if role in records.texts]
    return np.asarray(np.any(blanks, axis=0))


def _lacks_word(records: Records, role: str) -> Flags:
    """A sum is a number or nothing, and never the name of a state."""
    if role not in records.texts:
        return np.ones(len(records), dtype=bool)
    return records.holding(role, lambda text: not text or number(text) is not None)


def _unknown_summaries(records: Records, known_units: Collection[str]) -> Flags:
    """Where no time is lacking: a mere label, or a name that speaks of the sum that it has."""
    known = {name.casefold() for name in known_units}
    units = records.codes["unit"]
    is_rated = np.bincount(units, ~(_lacks_word(records, "state") & _lacks_word(records, "after")))
    is_open = records.holding("unit", lambda text: text.casefold() not in known)
    is_open &= is_rated[units] == 0
    is_summary = is_open & _labels(records, "unit")
    mentions = is_open & records.holding("unit", lambda text: bool(_MENTION.search(text)))
    if "size" not in records.texts:
        return is_summary
    sizes = _sizes(records)
    whole = sizes[~mentions].sum()
    start = 0
    for at in np.flatnonzero(mentions).tolist():
        is_summary[at] |= _is_sum(sizes[at], sizes[start:at].sum()) or _is_sum(sizes[at], whole)
        start = at + 1 if is_summary[at] else start
    return is_summary


def _doubt_dated_labels(records: Records) -> None:
    """With a time and a score, a year's average cannot be told from a unit."""
    is_label = _labels(records, "unit")
    if is_label.any() and _lacks_word(records, "state")[is_label].all():
        first = int(is_label.argmax())
        name = records.text("unit", first)
        records.warnings.append(sentences.may_be_summary(name, records.place("unit", first)))


def _doubt_last_row(records: Records, known_units: Collection[str]) -> None:
    """A total under any other name is used as it stands."""
    last = len(records) - 1
    if last < 2 or not known_units or records.text("unit", last) in known_units:
        return
    sizes = _sizes(records)
    if sizes[last] > sizes[:last].max() and _is_sum(sizes[last], sizes[:last].sum()):
        name = records.text("unit", last)
        records.warnings.append(sentences.may_be_total(name, records.place("unit", last)))


def _sizes(records: Records) -> Floats:
    measures = map(measured, records.texts["size"])
    values = [(number(each.number) or 0.0) if each else 0.0 for each in measures]
    return np.clip(values, 0, MAX_MAGNITUDE)[records.codes["size"]]


def _is_sum(total: float, parts: float) -> bool:
    return bool(total > 0 and abs(total - parts) <= _ROUNDING * total)
