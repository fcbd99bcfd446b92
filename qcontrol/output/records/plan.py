"""A plan as JSON and CSV, a piece at a time, since it may have a million units."""

import json
from collections.abc import Iterator
from itertools import islice

import numpy as np

from qcontrol.output.records.accounts import account_fields
from qcontrol.output.records.csv_rows import csv_text
from qcontrol.output.records.results import Record
from qcontrol.planning.results import Plan, WorkList

_PIECE = 10_000  # units


def _unit_fields(plan: Plan, work: WorkList, index: int) -> Record:
    unit = work[index]
    fields = unit._asdict()
    del fields["unit"]
    fields["due"] = None if unit.due_in is None else plan.clock.text(plan.today + unit.due_in)
    if not work.problem.needs_chart:
        del fields["inspection"]
    if unit.group is None:
        del fields["group"]
    return fields


def _alike(work: WorkList) -> tuple[list[int], list[int]]:
    """Units that differ in their names only are written once: an example of each kind, and the
    kind of each unit."""
    columns = work.situation, work.last_state, work.renewed, work.size, work.put_off, *work.advice
    kind = np.zeros(len(work), dtype=np.intp)
    for column in columns:
        values, index = np.unique(column, return_inverse=True)
        _, examples, kind = np.unique(
            kind * len(values) + index, return_index=True, return_inverse=True
        )
    return examples.tolist(), kind.tolist()


def _pieces(lines: Iterator[str], separator: str) -> Iterator[str]:
    lead = ""
    while piece := separator.join(islice(lines, _PIECE)):
        yield lead + piece
        lead = separator


def plan_json(plan: Plan) -> Iterator[str]:
    problem = plan.solutions[0].problem
    head = {"format": 1, "source": plan.source, "name": problem.name, "period": problem.period}
    tail = {
        "forecast": [period._asdict() for period in plan.forecast],
        "budget": plan.budget._asdict() if plan.budget else None,
        "skipped": [
            {"unit": unit, "reason": reason}
            for reason, units in plan.skipped.items()
            for unit in units
        ],
        "stale": plan.stale,
        **account_fields(plan.log),
        "warnings": plan.warnings,
    }

    def units() -> Iterator[str]:
        for work in plan.lists:
            examples, kinds = _alike(work)
            rests = [
                json.dumps(_unit_fields(plan, work, at), allow_nan=False)[1:] for at in examples
            ]
            for unit, kind in zip(work.unit.tolist(), kinds, strict=True):
                columns = f'"columns": {json.dumps(work.columns(unit))}, ' if work.shown else ""
                yield f'{{"unit": {json.dumps(work.names[unit])}, {columns}{rests[kind]}'

    yield json.dumps(head | {"today": plan.clock.text(plan.today)})[:-1] + ', "units": ['
    yield from _pieces(units(), ", ")
    yield "], " + json.dumps(tail, allow_nan=False)[1:] + "\n"


def plan_csv(plan: Plan) -> Iterator[str]:
    """Units that were left out have a row too, with the reason as its note."""
    states = list(plan.forecast[0].states)
    stale = set(plan.stale)
    keys = [key for key in _unit_fields(plan, plan.lists[0], 0) if key != "chances"]
    own = ["unit", *keys, *(f"chance_{state}" for state in states), "note"]
    shown = plan.lists[0].shown
    yield csv_text([[*own, *(f"{name}_shown" if name in own else name for name in shown)]])

    def shown_cells(unit: int) -> str:
        return csv_text([["", *(cells[unit] for cells in shown.values())]]) if shown else "\n"

    def lines() -> Iterator[str]:
        for work in plan.lists:
            examples, kinds = _alike(work)
            rests = []
            for example in examples:
                fields = _unit_fields(plan, work, example)
                chances = [fields["chances"].get(state, 0.0) for state in states]
                rests.append(csv_text([[*map(fields.get, keys), *chances, ""]])[:-1])
            names = [work.names[unit] for unit in work.unit.tolist()]
            cells = csv_text([name] for name in names).split("\n")
            for unit, name, cell, kind in zip(work.unit, names, cells, kinds, strict=False):
                note = "unseen for far too long" if name in stale else ""
                yield f"{cell},{rests[kind]}{note}{shown_cells(unit)}"
        blanks = [None] * (len(keys) + len(states))
        for reason, units in plan.skipped.items():
            yield csv_text(
                [unit, *blanks, f"left out: {reason}", *[None] * len(shown)] for unit in units
            )

    yield from _pieces(lines(), "")
