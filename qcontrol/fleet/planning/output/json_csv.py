"""A plan as JSON and CSV, a piece at a time, since it may have a million units."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.logs.output.json_csv import account_fields
from qcontrol.fleet.planning.results import Budget, PeriodTotals, Plan, WorkList
from qcontrol.model.arrays import Floats, numbered
from qcontrol.output.json_csv.csv_rows import csv_text
from qcontrol.output.json_csv.json_objects import JsonObject, period_fields

_PIECE = 10_000  # units
_STALE = "unseen for far too long"
_UNRATED = "never rated"
_BY_SIZE = ("delay_cost", "cost", "size")


class _Shared(NamedTuple):
    """The fields that units of any size can share, in the order of the output: those before
    `_BY_SIZE`, those after, those that a later release added, and those after any shown columns."""

    first: JsonObject
    then: JsonObject
    added: JsonObject
    last: JsonObject


def _shared_fields(work: WorkList, index: int, is_table: bool) -> _Shared:
    """A table is read as a list of jobs, so it names no work that is unlikely."""
    unit = work[index]
    first = ["last_state", "renewed", "elapsed", "chances", "action"]
    first += ["inspection", "due_in"] if work.problem.has_hidden_state else ["due_in"]
    then = ["put_off", "due"] if unit.group is None else ["put_off", "group", "due"]
    added = ["work", "work_chance", "funded", "committed"]
    parts = first, then, added, ["need_chance"]
    shared = _Shared._make({key: getattr(unit, key) for key in keys} for keys in parts)
    if is_table:
        shared.added["work"] = unit.likely_work
    return shared


def _alike(work: WorkList, is_table: bool = True) -> tuple[list[_Shared], list[int]]:
    """The fields of each kind of unit, which are then written once; and the kind of each unit."""
    jobs = work.jobs
    kind = work.situation
    for column in (
        *(work.last_state, work.renewed, work.put_off, work.funded, work.committed, work.due),
        *(jobs.action, jobs.due_in, jobs.work, jobs.work_chance, jobs.need_chance),
    ):
        values = np.unique(column)
        _, kind = numbered(kind * len(values) + values.searchsorted(column))
    examples = np.empty(kind.max() + 1, dtype=np.intp)
    examples[kind] = np.arange(len(kind))
    return [_shared_fields(work, at, is_table) for at in examples.tolist()], kind.tolist()


def _amounts(work: WorkList, none: str) -> Iterator[tuple[str, ...]]:
    """For each unit, `_BY_SIZE` and its expected cost. Each distinct number is written once."""

    def texts(column: Floats) -> list[str]:
        values = np.unique(column)
        written = [repr(value) if math.isfinite(value) else none for value in values.tolist()]
        return [written[at] for at in values.searchsorted(column).tolist()]

    columns = work.delay_cost, work.jobs.cost, work.size, work.jobs.expected_cost
    return zip(*map(texts, columns), strict=True)


def _pieces(lines: Iterator[str], separator: str) -> Iterator[str]:
    lead = ""
    while piece := separator.join(islice(lines, _PIECE)):
        yield lead + piece
        lead = separator


def _forecast(forecast: Sequence[PeriodTotals]) -> list[JsonObject]:
    return [period._asdict() | vars(period) for period in forecast]


def _budget(budget: Budget | None) -> JsonObject | None:
    return budget._asdict() | vars(budget) if budget else None


def plan_json(plan: Plan) -> Iterator[str]:
    problem = plan.solutions[0].problem
    head = {"format": 1, "source": plan.source, "name": problem.name, "period": problem.period}
    head |= period_fields(problem)
    tail = {
        "forecast": _forecast(plan.forecast),
        "budget": _budget(plan.budget),
        "targets": [target._asdict() for target in plan.targets],
        "versus": [
            {"budget": _budget(other.budget), "forecast": _forecast(other.forecast)}
            for other in plan.versus
        ],
        "skipped": [
            {"unit": unit, "reason": reason}
            for reason, units in plan.skipped.items()
            for unit in units
        ],
        "stale": plan.stale,
        "unrated": plan.unrated,
        **account_fields(plan.log),
        "warnings": plan.warnings,
    }

    def members(fields: JsonObject) -> str:
        return json.dumps(fields, allow_nan=False)[1:-1]

    def units() -> Iterator[str]:
        for work in plan.lists:
            shared, kinds = _alike(work, is_table=False)
            firsts = [members(each.first) for each in shared]
            lasts = [members(each.then | each.added | each.last) for each in shared]
            rows = zip(work.unit.tolist(), kinds, _amounts(work, "null"), strict=True)
            for unit, kind, (delay_cost, cost, size, expected_cost) in rows:
                columns = f'"columns": {json.dumps(work.columns(unit))}, ' if work.shown else ""
                yield (
                    f'{{"unit": {json.dumps(work.names[unit])}, {columns}{firsts[kind]}, '
                    f'"delay_cost": {delay_cost}, "cost": {cost}, "size": {size}, {lasts[kind]}, '
                    f'"expected_cost": {expected_cost}}}'
                )

    yield json.dumps(head | {"today": plan.clock.text(plan.today)})[:-1] + ', "units": ['
    yield from _pieces(units(), ", ")
    yield "], " + json.dumps(tail, allow_nan=False)[1:] + "\n"


class _Headings(NamedTuple):
    """The columns of the CSV: `first` follow the unit, and its note stands before `added`."""

    first: list[str]
    middle: list[str]
    added: list[str]
    shown: list[str]
    last: list[str]

    @property
    def all(self) -> list[str]:
        return ["unit", *self.first, *self.middle, "note", *self.added, *self.shown, *self.last]


def _headings(plan: Plan) -> _Headings:
    states = plan.forecast[0].states
    examples = [_shared_fields(work, 0, is_table=True) for work in plan.lists]
    first = [key for key in max((each.first for each in examples), key=len) if key != "chances"]
    middle = [*_BY_SIZE, *examples[0].then, *(f"chance_{state}" for state in states)]
    added = [*examples[0].added, "expected_cost"]
    last = list(examples[0].last)
    own = _Headings(first, middle, added, [], last).all
    shown = [f"{name}_shown" if name in own else name for name in plan.lists[0].shown]
    return _Headings(first, middle, added, shown, last)


def _notes(work: WorkList, names: Sequence[str], stale: set[str]) -> list[str]:
    notes = [_STALE if name in stale else "" for name in names]
    for at in np.flatnonzero(work.unrated).tolist():
        notes[at] = f"{notes[at]}; {_UNRATED}" if notes[at] else _UNRATED
    return notes


def unit_columns(plan: Plan) -> Iterator[dict[str, object]]:
    """For each list, the columns of the CSV as values. One that does not exist is NaN."""
    headings = _headings(plan)
    stale = set(plan.stale)
    for work in plan.lists:
        shared, kinds = _alike(work)
        fields = [each.first | each.then | each.added | each.last for each in shared]
        for own in fields:
            own |= {
                f"chance_{name}": own["chances"].get(name, 0.0) for name in plan.forecast[0].states
            }
        units = work.unit.tolist()
        names = [work.names[unit] for unit in units]
        columns: dict[str, object] = {
            "unit": names,
            "delay_cost": np.where(np.isfinite(work.delay_cost), work.delay_cost, np.nan),
            "cost": work.jobs.cost,
            "size": work.size,
            "note": [note or math.nan for note in _notes(work, names, stale)],
            "expected_cost": work.jobs.expected_cost,
        }
        for heading, cells in zip(headings.shown, work.shown.values(), strict=True):
            columns[heading] = [cells[unit] for unit in units]
        for heading in set(headings.all) - columns.keys():
            values = [math.nan if own.get(heading) is None else own[heading] for own in fields]
            columns[heading] = [values[kind] for kind in kinds]
        yield {heading: columns[heading] for heading in headings.all}


def plan_csv(plan: Plan) -> Iterator[str]:
    """Units that were left out have a row too, with the reason as its note."""
    states = list(plan.forecast[0].states)
    stale = set(plan.stale)
    headings = _headings(plan)
    first, middle, added, _, last = headings
    shown = plan.lists[0].shown
    yield csv_text([headings.all])

    def cells(*values: object) -> str:
        return csv_text([values])[:-1]

    def shown_cells(unit: int) -> str:
        return cells("", *(column[unit] for column in shown.values())) if shown else ""

    def lines() -> Iterator[str]:
        for work in plan.lists:
            shared, kinds = _alike(work)
            firsts = [cells(*map(each.first.get, first)) for each in shared]
            chances = [
                [each.first["chances"].get(state, 0.0) for state in states] for each in shared
            ]
            thens = [
                cells(*each.then.values(), *own) for each, own in zip(shared, chances, strict=True)
            ]
            lasts = [cells(*each.added.values()) for each in shared]
            ends = [cells(*each.last.values()) for each in shared]
            names = [work.names[unit] for unit in work.unit.tolist()]
            quoted = csv_text([name] for name in names).split("\n")
            notes = _notes(work, names, stale)
            rows = zip(work.unit.tolist(), notes, quoted, kinds, _amounts(work, ""), strict=False)
            for unit, note, cell, kind, (delay_cost, cost, size, expected_cost) in rows:
                yield (
                    f"{cell},{firsts[kind]},{delay_cost},{cost},{size},{thens[kind]},{note},"
                    f"{lasts[kind]},{expected_cost}{shown_cells(unit)},{ends[kind]}\n"
                )
        before = [None] * (len(first) + len(middle))
        after = [None] * (len(added) + len(shown) + len(last))
        for reason, units in plan.skipped.items():
            yield csv_text([unit, *before, f"left out: {reason}", *after] for unit in units)

    yield from _pieces(lines(), "")
