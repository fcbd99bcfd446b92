"""One log in many spellings, and with one cell spoiled: no cell changes how the rest is read."""

from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from logs import GEARBOX, GEARBOX_STATES, simulated_rows

import qcontrol

AMSTERDAM = timezone(timedelta(hours=2))


def first_of(month):
    return datetime(2008 + month // 12, month % 12 + 1, 1, tzinfo=UTC)


def day_in(month):
    """Whole mean months apart, so that the days vary."""
    return first_of(0) + timedelta(days=round(11 + month * 30.436875))


def by_day(pattern):
    return lambda month: day_in(month).strftime(pattern)


def by_month(pattern):
    return lambda month: first_of(month).strftime(pattern)


def since_1970(ticks):
    return lambda month: str(round(day_in(month).timestamp()) * ticks)


TIMES = {
    "counts": str,
    "iso": by_day("%Y-%m-%d"),
    "digits": by_day("%Y%m%d"),
    "digits and clock": by_day("%Y%m%d%H%M%S"),
    "map server": by_day("%Y/%m/%d %H:%M:%S+00"),
    "offset": lambda month: day_in(month).astimezone(AMSTERDAM).strftime("%Y/%m/%d %T %z"),
    "oracle": lambda month: day_in(month).strftime("%d-%b-%y 12.00.00.000000 AM").upper(),
    "named month": by_day("%b %d %Y 12:00AM"),
    "seconds": since_1970(1),
    "fractions": lambda month: f"{day_in(month).timestamp():.3f}",
    "milliseconds": since_1970(10**3),
    "microseconds": since_1970(10**6),
    "nanoseconds": since_1970(10**9),
    "month.year": by_month("%m.%Y"),
    "month.year as a number": lambda month: str(float(first_of(month).strftime("%m.%Y"))),
    "year.month": by_month("%Y.%m"),
    "year.month as a number": lambda month: str(float(first_of(month).strftime("%Y.%m"))),
    "month/year": by_month("%m/%Y"),
    "monthyear": by_month("%m%Y"),
    "yearmonth": by_month("%Y%m"),
    "durations": lambda month: f"{round(month * 730.485)}:00:00",
}
# The options, and how a rating is written from the state and a share that is drawn for the row.
RATINGS = {
    "names": ({}, lambda state, _: GEARBOX_STATES[state]),
    "scores": ({"bands": [80, 60]}, lambda state, share: f"{99 - 20 * state - 18 * share:.0f}"),
    "shares": (
        {"bands": [0.8, 0.6]},
        lambda state, share: f"{0.99 - 0.2 * (state + 0.9 * share):.3f}",
    ),
    "percent": ({"bands": [80, 60]}, lambda state, share: f"{99 - 20 * state - 18 * share:.0f}%"),
}


def table(times, ratings, seed):
    rng, rating = np.random.default_rng(seed), RATINGS[ratings][1]
    return [
        [
            f"U{unit:02}",
            TIMES[times](time),
            "failed" if state == 3 else rating(state, rng.random()),
            "yes" * revised,
            "12,5",
        ]
        for unit, time, state, revised in simulated_rows(GEARBOX, 12, 70, seed, gaps=(3, 9))
    ]


def loaded(cells, ratings, separator):
    rows = [["unit", "time", "state", "revised", "length"], *cells]
    lines = [separator.join(f'"{c}"' if separator in c else c for c in row) for row in rows]
    Path("log.csv").write_text("\n".join(lines))
    options = RATINGS[ratings][0]
    return qcontrol.load_log("log.csv", GEARBOX_STATES, failure="failed", period="month", **options)


def histories(log, but=None):
    """Each unit's gaps in whole months, and its states."""
    return {
        name: (np.diff(log.time[own]).round().tolist(), log.state[own].tolist())
        for unit, name in enumerate(log.unit_names)
        if name != but and (own := log.unit == unit).any()
    }


def spoiled(text, rng):
    at, digit = rng.integers(len(text)), str(rng.integers(10))
    slips = [
        text[:at] + text[at + 1 :],
        text[:at] + digit + text[at:],
        text[:at] + digit + text[at + 1 :],
        text[:at] + "O" + text[at + 1 :],
        rng.choice(["-1", "0", "999", "99999999", "1900-01-01", "?", "2012"]),
    ]
    return str(slips[rng.integers(len(slips))])


@pytest.mark.parametrize("times", TIMES)
def test_each_spelling_gives_the_clean_fit(times, write):
    def fitted(log):
        return qcontrol.fit(log).transitions

    clean = fitted(loaded(table("counts", "names", 0), "names", ","))
    for ratings, separator in zip(RATINGS, ",;\t|", strict=True):
        log = loaded(table(times, ratings, 0), ratings, separator)
        assert not log.warnings
        assert fitted(log) == pytest.approx(clean, abs=1e-9)


@pytest.mark.parametrize("times", TIMES)
def test_a_spoiled_cell_changes_only_its_row_or_is_named(times, write):
    rng = np.random.default_rng(list(TIMES).index(times))
    for seed in range(25):
        ratings, separator = rng.choice(list(RATINGS)), rng.choice(list(",;\t|"))
        cells = table(times, ratings, seed)
        clean = loaded(cells, ratings, separator)
        row, column = rng.integers(len(cells)), rng.choice([1, 1, 2])
        unit, place = cells[row][0], f"log.csv:{row + 2}:"
        cells[row][column] = spoiled(cells[row][column], rng)
        try:
            log = loaded(cells, ratings, separator)
        except qcontrol.QcontrolError as failure:
            assert place in str(failure) or f"line {row + 2}:" in str(failure), cells[row]
            continue
        assert histories(log, but=unit) == histories(clean, but=unit), cells[row]
        assert all(place in warning for warning in log.warnings), cells[row]
        if np.ptp(log.time) > 3.1 * np.ptp(clean.time):
            assert log.warnings, cells[row]
