"""Pairs, cut at their recorded work. The symbols are those of `fitting`.

A leg starts at a finding or at a job, and runs to the next of either. All the work of its first
tick is one package, such as a patch and then a seal.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.pairs import PairJobs, Pairs
from qcontrol.fleet.logs.log import REVISION
from qcontrol.model.arrays import Flags, Indices, numbered

Package = tuple[int, ...]  # kinds of work, in order
NO_PACKAGE = 0
# When a leg's work was chosen: on a finding, without one, or before the records began.
ON_FINDING, UNSEEN, UNCOVERED = range(3)


class Moments(NamedTuple):
    """The ticks that have recorded work, in order. `package` indexes `packages`."""

    pair: Indices
    tick: Indices
    package: Indices
    packages: list[Package]


class Legs(NamedTuple):
    owner: Indices  # the place of its pair among those that were cut
    occasion: Indices
    package: Indices
    ticks: Indices
    is_first: Flags
    is_last: Flags


def moments_of(pairs: Pairs, lasts: Flags) -> Moments:
    jobs = _with_lasting_carried_over(pairs, lasts)
    is_first = (np.diff(jobs.pair, prepend=-1) != 0) | (np.diff(jobs.tick, prepend=-1) != 0)
    (firsts,) = is_first.nonzero()
    sizes = np.diff(firsts, append=len(is_first))
    numbers: dict[Package, int] = {(): NO_PACKAGE}
    package = np.full(len(firsts), NO_PACKAGE)
    kinds = len(lasts) - REVISION
    for depth in range(sizes.max(initial=0)):
        (growing,) = (sizes > depth).nonzero()
        keys, which = numbered(
            package[growing] * kinds + jobs.kind[firsts[growing] + depth] - REVISION
        )
        so_far = list(numbers)
        longer = [_added(so_far[key // kinds], key % kinds + REVISION) for key in keys.tolist()]
        grown = [numbers.setdefault(each, len(numbers)) for each in longer]
        package[growing] = np.array(grown)[which]
    used, package = numbered(np.append(package, NO_PACKAGE))
    every_package = list(numbers)
    packages = [every_package[at] for at in used.tolist()]
    return Moments(jobs.pair[firsts], jobs.tick[firsts], package[:-1], packages)


def _added(package: Package, kind: int) -> Package:
    if kind == REVISION:
        return (REVISION,)  # it wipes out the rest
    return package if kind in package else (*package, kind)


def _with_lasting_carried_over(pairs: Pairs, lasts: Flags) -> PairJobs:
    """A treatment that changes the next period's wear, and is done just before a finding, also
    starts the pair after that finding."""
    jobs = pairs.jobs
    is_carried = jobs.are_of(lasts) & (jobs.tick == pairs.gap[jobs.pair])
    is_carried &= np.append(pairs.follows[1:], False)[jobs.pair]
    following = jobs.pair[is_carried] + 1
    at = jobs.pair.searchsorted(following)
    return PairJobs(
        np.insert(jobs.pair, at, following),
        np.insert(jobs.tick, at, 0),
        np.insert(jobs.kind, at, jobs.kind[is_carried]),
    )


def legs_of(pairs: Pairs, moments: Moments, cut: Indices) -> Legs:
    """`cut` lists some pairs in order, among which are all that have work."""
    owner_of_moment = cut.searchsorted(moments.pair)
    is_at_start = moments.tick == 0
    first_package = np.full(len(cut), NO_PACKAGE)
    first_package[owner_of_moment[is_at_start]] = moments.package[is_at_start]

    after = owner_of_moment[~is_at_start] + 1
    owner = np.insert(np.arange(len(cut)), after, after - 1)
    begins = np.insert(np.zeros(len(cut), dtype=np.intp), after, moments.tick[~is_at_start])
    package = np.insert(first_package, after, moments.package[~is_at_start])
    is_first = begins == 0
    is_last = np.roll(is_first, -1)
    ends = np.where(is_last, pairs.gap[cut][owner], np.roll(begins, -1))
    occasion = np.where(is_first, ON_FINDING, UNSEEN)
    occasion[~pairs.is_covered[cut][owner]] = UNCOVERED
    return Legs(owner, occasion, package, ends - begins, is_first, is_last)
