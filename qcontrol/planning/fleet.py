"""Where each unit stands today, going by its records."""

import math
from dataclasses import dataclass

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.log import BLANK, RUNNING, Log
from qcontrol.model.problem import Problem
from qcontrol.solver.dynamics import Dynamics

_LONGEST_ELAPSED = 1e9


@dataclass(frozen=True, eq=False)
class Fleet:
    """The units that can be planned for. Units that stand alike share a situation.

    A situation has `chances` for today, given that no failure was logged, and the `elapsed`
    periods since the last finding or renewal. `known` is the true state then, if it is known. A
    situation `is_open` if it was found this period and can still be acted on.
    """

    unit: Indices  # into the log's `unit_names`
    size: Floats
    last_state: Indices  # as found, or BLANK for a renewal without a finding
    was_renewed: Flags
    situation: Indices
    chances: Floats
    elapsed: Floats
    known: Indices
    is_open: Flags
    survival: Floats  # the chance that the unit would have run this long
    skipped: dict[str, Indices]  # by reason

    @property
    def amounts(self) -> Floats:
        """The total size in each situation."""
        return np.bincount(self.situation, self.size, len(self.chances)).astype(float)


def fleet_today(dynamics: Dynamics, log: Log, today: float, moved: Indices) -> Fleet:
    """`dynamics` has no discount. `moved` are units that went on in another group."""
    problem = dynamics.problem
    shows = _shows(problem, log)
    (entries,) = ((log.state != RUNNING) | log.revised).nonzero()
    entries = entries[(log.time[entries] <= today + 1e-9) & ~np.isin(log.unit[entries], moved)]
    last = entries[np.diff(log.unit[entries], append=-1) != 0]
    sizes = np.ones(len(last)) if log.sizes is None else log.sizes[log.unit[last]]
    is_down = (log.state[last] == len(log.states) - 1) & log.has_failure & ~log.revised[last]
    skipped = {
        "no finding": np.setdiff1d(log.units_present, np.union1d(log.unit[last], moved)),
        "failed": log.unit[last[is_down]],
        "no size": log.unit[last[np.isnan(sizes) & ~is_down]],
    }
    usable = ~is_down & ~np.isnan(sizes)
    last, sizes = last[usable], sizes[usable]
    renewed = log.revised[last]
    elapsed = np.floor(today - log.time[last] + 0.5).clip(0, _LONGEST_ELAPSED)
    if problem.needs_chart:
        beliefs, belief_of = _filtered(dynamics, log, shows, entries, last)
        known = np.full(len(beliefs), -1)
    else:
        beliefs, known = np.eye(problem.size), np.arange(problem.size)
        belief_of = np.where(renewed, 0, shows.argmax(axis=1)[log.state[last]])
    is_open = (elapsed == 0) & ~renewed
    keys = (elapsed.astype(np.intp) * len(beliefs) + belief_of) * 2 + is_open
    _, example, situation = np.unique(keys, return_index=True, return_inverse=True)
    chances, survival = aged(dynamics, beliefs[belief_of[example]], elapsed[example])
    return Fleet(
        unit=log.unit[last],
        size=sizes,
        last_state=np.where(log.state[last] < 0, BLANK, log.state[last]),
        was_renewed=renewed,
        situation=situation,
        chances=chances,
        elapsed=elapsed[example],
        known=known[belief_of[example]],
        is_open=is_open[example],
        survival=survival,
        skipped={reason: units for reason, units in skipped.items() if len(units)},
    )


def aged(dynamics: Dynamics, beliefs: Floats, periods: Floats) -> tuple[Floats, Floats]:
    """The chances after so many periods without a failure, and the chance of that.

    Where the model rules out such survival, the chances stay the last that were possible.
    """
    chances, survival = beliefs.copy(), np.ones(len(beliefs))
    for level in range(math.frexp(periods.max(initial=0))[1]):
        (moving,) = (periods // 2**level % 2).nonzero()
        later = chances[moving] @ dynamics.powers.wear(level)
        alive = later.sum(axis=1)
        survival[moving] *= alive
        chances[moving[alive > 0]] = later[alive > 0] / alive[alive > 0, None]
    return chances, survival


def log_states(problem: Problem) -> tuple[str, ...]:
    """What a log for this problem may hold: the states, any other readings, and any failure."""
    readings = [name for each in problem.methods if each.readings for name in each.readings.names]
    others = [name for name in dict.fromkeys(readings) if name not in problem.all_states]
    return (*problem.states, *others, *problem.all_states[problem.size :])


def _shows(problem: Problem, log: Log) -> Floats:
    """For each of the log's states, and last for a blank, its chance in each true state.

    A finding is a reading of the first method that has one of that name, or else the true state.
    """
    shows = np.zeros((len(log.states) + 1, problem.size))
    methods = [problem.readings_of(index) for index in range(len(problem.methods))]
    for row, name in zip(shows, log.states[: len(log.states) - log.has_failure], strict=False):
        method = next((each for each in methods if name in each.names), None)
        if method:
            row[:] = method.chances[:, method.names.index(name)]
        elif name in problem.states:
            row[problem.states.index(name)] = 1
        else:
            raise error(f"the log's state '{name}' is not the problem's", "", Place(log.source))
    return shows


def _filtered(
    dynamics: Dynamics, log: Log, shows: Floats, entries: Indices, last: Indices
) -> tuple[Floats, Indices]:
    """The distinct beliefs just after the units' last entries, from their whole histories."""
    size = dynamics.size
    entries = entries[np.isin(log.unit[entries], log.unit[last])]
    # A history starts at the last renewal, or else with no knowledge at all.
    starts = (
        log.revised[entries] | log.fresh[entries] | (np.diff(log.unit[entries], prepend=-1) != 0)
    )
    ends = entries.searchsorted(last)
    position = np.maximum.accumulate(np.where(starts, np.arange(len(entries)), 0))[ends]
    first = np.where(log.revised[entries[position]], len(shows), log.state[entries[position]])
    beliefs = np.vstack([_scaled(shows, np.eye(1, size)), np.eye(1, size)])
    belief_of, (going,) = first, (position < ends).nonzero()
    while len(going):
        before, now = entries[position[going]], entries[position[going] + 1]
        gaps = np.floor(log.time[now] - log.time[before] + 0.5).clip(0, _LONGEST_ELAPSED)
        lengths, gap_index = np.unique(gaps, return_inverse=True)
        keys = (belief_of[going] * len(lengths) + gap_index) * len(shows) + log.state[now]
        _, example, index = np.unique(keys, return_index=True, return_inverse=True)
        ahead, _ = aged(dynamics, beliefs[belief_of[going[example]]], gaps[example])
        seen = shows[log.state[now[example]]]
        # A rating that the history rules out means unrecorded work, so only the rating counts.
        updated = _scaled(ahead * seen, _scaled(seen, ahead))
        belief_of[going] = len(beliefs) + index
        beliefs = np.vstack([beliefs, updated])
        position[going] += 1
        going = going[position[going] < ends[going]]
    used, belief_of = np.unique(belief_of, return_inverse=True)
    return beliefs[used], belief_of


def _scaled(weights: Floats, fallback: Floats) -> Floats:
    totals = weights.sum(axis=1, keepdims=True)
    return np.where(totals > 0, weights / np.maximum(totals, 1e-300), fallback)
