"""A log as lives. The symbols are in `lives`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.fleet.fitting.exposure import survived_until_renewal
from qcontrol.fleet.logs.ages import Ages, ages_in
from qcontrol.fleet.logs.findings import finding_chances, worst_states
from qcontrol.fleet.logs.log import BLANK, Log
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.work import Inspection
from qcontrol.time.rounding import SAME_TIME


class Lives(NamedTuple):
    """A row for each life, or for so many alike. All are ages, in the log's periods.

    Attributes:
        after, by: At [life, j - 1]: T_j lies after the one, and by the other or never.
        end: Up to which it was watched.
        fails: It failed then.
        entry: It is in the log only because it had not failed by then.
    """

    after: Floats
    by: Floats
    end: Floats
    fails: Flags
    entry: Floats
    weight: Floats

    def take(self, rows: Indices | Flags | slice) -> "Lives":
        return Lives._make(column[rows] for column in self)

    def thinned(self, most: int) -> "Lives":
        return self.take(slice(None, None, len(self.end) // most + 1))

    def merged(self) -> "Lives":
        """Alike lives share a row."""
        rows = np.column_stack(self[:-1])
        _, examples, same = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return self.take(examples)._replace(
            weight=np.bincount(same.ravel(), self.weight).astype(float)
        )

    def have_left(self) -> Flags:
        """At [life, state]: whether it is known to have left that working state."""
        return np.asarray(np.column_stack([self.by < np.inf, self.fails]) | self.fails[:, None])


class Account(NamedTuple):
    """`lives`, and what was guessed on the way.

    Attributes:
        is_known: For each life, whether anything says when it began.
        guessed: The names of the units with one that is not.
        at_zero: The lives that left a state at age 0, and were given half the least other age.
        cut: Those that were cut off at an improvement.
    """

    lives: Lives
    is_known: Flags
    units: int
    guessed: list[str]
    at_zero: int
    cut: int


def lives_in(log: Log, methods: Sequence[Inspection], drop_improvements: bool) -> Account:
    ages = ages_in(log)
    best, worst = _states_found(log, methods)
    is_used = (log.state != BLANK) | survived_until_renewal(log)
    if log.since is not None:
        is_used &= log.time >= log.since - SAME_TIME
    is_finding = is_used & (log.state >= 0) & ~log.failed
    is_cut = _from_an_improvement(log, ages, is_finding, best, worst, drop_improvements)
    is_used &= ~is_cut
    is_finding &= ~is_cut

    (firsts,) = np.diff(ages.life, prepend=-1).nonzero()

    def latest(chosen: Flags) -> Floats:
        return np.maximum.reduceat(np.where(chosen, ages.age, 0), firsts)

    def earliest(chosen: Flags) -> Floats:
        return np.minimum.reduceat(np.where(chosen, ages.age, np.inf), firsts)

    later_states = range(1, len(log.working_states))
    after, by = np.empty((2, len(firsts), len(later_states)))
    for state in later_states:
        after[:, state - 1] = latest(is_finding & (worst < state))
        by[:, state - 1] = earliest(is_finding & (best >= state))
    entry = latest(log.fresh)
    if log.since is not None:
        entry = np.maximum(entry, log.since - (log.time - ages.age)[firsts])
    fails = earliest(log.failed & is_used) < np.inf
    weight = np.ones(len(firsts)) if log.counts is None else log.counts[log.unit[firsts]]
    lives = Lives(after, by, latest(is_used), fails, entry * log.has_failure, weight)

    # A life of unknown age that starts out worn, or with its failure, tells nothing of its stays.
    is_known = ages.is_known[firsts]
    is_at_zero = (fails & (lives.end == 0)) | (by == 0).any(axis=1)
    is_kept = np.where(is_at_zero, is_known, fails | (lives.end > lives.entry))
    guessed = np.unique(log.unit[firsts[~is_known & (is_kept | is_at_zero)]]).tolist()
    lives = lives.take(is_kept)
    return Account(
        lives=_past_zero(lives) if is_at_zero[is_kept].any() else lives,
        is_known=is_known[is_kept],
        units=log.count_of(np.flatnonzero(np.bincount(log.unit[firsts[is_kept]]))),
        guessed=[log.unit_names[unit] for unit in guessed],
        at_zero=round(float(weight[is_kept & is_at_zero].sum())),
        cut=len(np.unique(ages.life[is_cut])),
    )


def _past_zero(lives: Lives) -> Lives:
    least = lives.end.min(where=lives.end > 0, initial=np.inf) / 2
    least = least if least < np.inf else 0.5
    by = np.where(lives.by == 0, least, lives.by)
    end = np.where(lives.end == 0, least, lives.end)
    return lives._replace(by=by, end=end)


def _states_found(log: Log, methods: Sequence[Inspection]) -> tuple[Indices, Indices]:
    """For each entry, the best and the worst working state that it allows."""
    if not log.findings:
        return log.state, log.state
    shows = finding_chances(log, log.working_states, methods, are_readings=False)
    if (shows[np.unique(log.state[log.state >= 0])] % 1 > 0).any():
        message = "a fit of laws cannot take readings that may be wrong"
        raise error(message, "give the states that were confirmed", Place(log.source))
    found = log.state.clip(min=0)
    return shows.argmax(axis=1)[found], worst_states(shows)[found]


def _from_an_improvement(
    log: Log, ages: Ages, is_finding: Flags, best: Indices, worst: Indices, may_drop: bool
) -> Flags:
    """The entries of a life from one that is better than an earlier. Its age is then unknown."""
    if len(log.working_states) == 1:
        return np.zeros(len(is_finding), dtype=bool)
    lowest = ages.life * len(log.states)  # so that one running maximum serves all lives
    so_far = np.maximum.accumulate(lowest + np.where(is_finding, best, 0)) - lowest
    is_better = is_finding & (worst < so_far)
    if is_better.any() and not may_drop:
        first = int(is_better.argmax())
        message = (
            f"{log.unit_names[log.unit[first]]} is better than it was, without recorded work, so "
            f"its age is unknown ({np.count_nonzero(is_better):,} such rows)"
        )
        hint = (
            f"mark the revision; or end such lives there, with {option('drop_improvements', True)}"
        )
        raise error(message, hint, log.place_of(first))
    return np.asarray(np.maximum.accumulate(2 * ages.life + is_better) % 2 == 1)
