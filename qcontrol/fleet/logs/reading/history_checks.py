"""What only the run of a unit's rows can show. A sample of the units is enough for that."""

from collections.abc import Iterator

import numpy as np

from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import NO_WORK
from qcontrol.fleet.logs.reading import strays
from qcontrol.fleet.logs.reading.findings import FindingColumn
from qcontrol.fleet.logs.reading.heaps import heaped_code
from qcontrol.fleet.logs.reading.meters import first_restart
from qcontrol.fleet.logs.reading.parts import LogPart
from qcontrol.model.arrays import Flags, Indices

_SAMPLE = 200_000  # rows


def history_warnings(part: LogPart) -> Iterator[str]:
    """For a table of findings."""
    spec = part.spec
    may_restart = part.clock.kind in ("numbers", "ages") and not (spec.meter_restarts or spec.wide)
    has_scores = part.findings is not None and bool(part.findings.scored.values)
    if not (may_restart or has_scores):
        return
    is_sampled: Flags = np.arange(len(part.unit_names)) % (len(part.unit) // _SAMPLE + 1) == 0
    (rows,) = (is_sampled[part.unit] & part.is_used).nonzero()
    rows = rows[part.unit[rows].argsort(kind="stable")]
    if may_restart:
        renews = part.renews[rows]
        at = first_restart(part.unit[rows], part.time[rows], renews, part.clock.kind == "ages")
        if at is not None:
            place = part.records.place(part.records.time_role, int(rows[at]))
            yield sentences.times_go_back(place)
    if part.findings and has_scores:
        in_order = rows[np.lexsort((part.time[rows], part.unit[rows]))]
        yield from _about_heap(part, part.findings, in_order)


def _about_heap(part: LogPart, column: FindingColumn, rows: Indices) -> Iterator[str]:
    scores = column.scores(rows)
    rows = rows[~np.isnan(scores)]
    has_work = part.renews[rows] | (part.work[rows] != NO_WORK)
    sign = 1 if column.bands.is_rising else -1
    code = heaped_code(part.unit[rows], scores[~np.isnan(scores)], has_work, sign)
    texts = [text for text, score in column.scored.values.items() if score == code]
    apart = column.scored.apart
    if not texts or (apart and texts[0] in apart.texts):
        return
    role = "after" if part.spec.before else "state"
    count = int(part.records.holding(role, texts.__contains__).sum())
    state = part.spec.all_states[column.scored.state(texts[0])]
    advice = sentences.counts_as(texts[0], state, strays.missing_hint(texts[:1], "no rating"))
    yield sentences.scores_heap_up(texts[0], count, advice, part.records.place_of(role, texts[0]))
