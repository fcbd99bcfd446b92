"""Which time a plan starts from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.logs.log import Jobs, Log
from qcontrol.fleet.logs.reading.times import option_time
from qcontrol.fleet.planning import sentences
from qcontrol.time import dates
from qcontrol.time.period import DAY, Period
from qcontrol.time.rounding import nearest
from qcontrol.time.timeline import Timeline


class Today(NamedTuple):
    """The `log` is on the clock of the `timeline`."""

    log: Log
    timeline: Timeline
    warnings: list[str]


def from_today(log: Log, span: Period, today: str | float | None) -> Today:
    warnings = []
    if log.clock.kind == "ages" and today is None:
        log = _as_if_seen_now(log)
        warnings.append(sentences.ages_seen_now())
    timeline = _timeline(log, span, today)
    if today is None and _has_several_meters(log, timeline.today):
        warnings.append(sentences.one_meter(timeline.name(0)))
    return Today(log, timeline, warnings)


def _timeline(log: Log, span: Period, today: str | float | None) -> Timeline:
    clock = log.clock
    # A build date may lie in the future.
    recorded = [part.time[~(part.implied & part.revised)] for part in log.parts]
    recorded += [part.jobs.time for part in log.parts]
    if today is not None:
        now = option_time(clock, "today", today)
    elif clock.kind == "dates":
        now = clock.of_day(dates.today())
    else:
        now = max(float(each.max(initial=0)) for each in recorded)
    known_until = clock.end_of_day(now, today)
    if clock.kind == "dates" and clock.is_under(DAY):  # the day has got as far as its last row
        now = max(float(each.max(where=each <= known_until, initial=now)) for each in recorded)
    return Timeline(clock, span, now, known_until)


def _has_several_meters(log: Log, today: float) -> bool:
    """Whether the clock counts use, and some unit's rows end before it does."""
    if not log.clock.time_unit or log.clock.kind != "numbers":
        return False
    last_times = (part.time[np.diff(part.unit, append=-1) != 0] for part in log.parts)
    return any(nearest(today - times).any() for times in last_times)


def _as_if_seen_now(log: Log) -> Log:
    """Ages are no calendar: each unit has its own. So its last row is put at time 0."""
    latest = np.zeros(len(log.unit_names))
    for part in log.parts:
        np.maximum.at(latest, part.unit, part.time)
        np.maximum.at(latest, part.jobs.unit, part.jobs.time)

    def moved_jobs(jobs: Jobs) -> Jobs:
        return jobs._replace(time=jobs.time - latest[jobs.unit])

    def moved(part: Log) -> Log:
        time = part.time - latest[part.unit]
        return replace(
            part, time=time, jobs=moved_jobs(part.jobs), committed=moved_jobs(part.committed)
        )

    return replace(moved(log), groups={name: moved(part) for name, part in log.groups.items()})
