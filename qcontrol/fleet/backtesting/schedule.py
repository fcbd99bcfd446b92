"""The ticks before an inspection, which are not like the others.

Inspections keep their distance. So just before one there are fewer findings, and less of the work
that follows on those. With g(k) for the share of the gaps that are k steps long, the chance of a
finding d steps before another is the renewal sequence

    u(0) = 1,    u(d) = sum over k of g(k) u(d - k),

which tends to 1 / (the mean gap). Each state's usual chance of a finding is scaled by u(d) times
the mean gap. Some owners count anew from a failure, so its chance is scaled likewise, with the gaps
after failures in the place of g. A step is one tick, or as many as keep a gap to a few steps.
"""

import numpy as np

from qcontrol.fleet.fitting.habits import Habits
from qcontrol.fleet.logs.filtering import aged, squares_of
from qcontrol.model.arrays import Floats, Indices, normalised

_STEPS_IN_A_GAP = 12
_MOST_STEPS = 240  # further back, the next inspection is taken to say nothing
_FEWEST_FAILURES = 30  # to show how the owner counts after one
_LEAST_SCALE = 1e-6  # so that a unit which is sure to fail still has a forecast


def renewing(matrices: Floats, size: int, weight: float) -> Floats:
    """Over the `size` working states. A failure leads to the best one, with this weight."""
    working = matrices[..., :size, :size].copy()
    working[..., 0] += weight * matrices[..., :size, size:].sum(axis=-1)
    return working


class Schedule:
    def __init__(self, habits: Habits, is_renewed: bool) -> None:
        """Unless a failed unit `is_renewed`, one that is inspected has not failed."""
        self._finding_chance = habits.finding_chance[:, None]
        self._is_renewed = is_renewed
        self._stride = 1
        self._scales = self._failure_scales = np.ones(1)
        if not habits.gap_counts.any():
            return
        mean_gap = np.average(habits.gaps, weights=habits.gap_counts)
        self._stride = max(1, round(mean_gap / _STEPS_IN_A_GAP))
        shares = self._shares(habits.gaps, habits.gap_counts)
        renewals = np.ones(_MOST_STEPS + 1)
        for steps in range(1, len(renewals)):
            renewals[steps] = shares[1 : steps + 1] @ renewals[:steps][::-1]
        self._scales = renewals * np.average(self._steps(habits.gaps), weights=habits.gap_counts)
        self._failure_scales = np.ones(len(renewals))
        if habits.counts_after_failure.sum() >= _FEWEST_FAILURES:
            first = self._shares(habits.gaps_after_failure, habits.counts_after_failure)
            self._failure_scales = np.convolve(first, self._scales).clip(min=_LEAST_SCALE)

    def _steps(self, gaps: Indices) -> Indices:
        return np.maximum(np.round(gaps / self._stride), 1).astype(np.intp)

    def _shares(self, gaps: Indices, counts: Floats) -> Floats:
        totals = np.bincount(self._steps(gaps).clip(max=_MOST_STEPS + 1), counts, _MOST_STEPS + 2)
        return np.asarray(totals / totals.sum())

    def at_inspection(
        self, beliefs: Floats, ticks: Indices, found: Floats, unseen: Floats
    ) -> Floats:
        """The chances so many ticks later, given a tick with a finding and one without."""
        stride = self._stride
        size = beliefs.shape[1]

        def tick(scale: float, failure_scale: float) -> Floats:
            mixed = unseen + (scale * self._finding_chance).clip(max=1) * (found - unseen)
            return renewing(mixed, size, failure_scale * self._is_renewed)

        # The step in which the last known finding may lie must not bring its work a second time.
        steps = ((ticks - stride + 1) // stride).clip(0, len(self._scales) - 1)
        chances, _ = aged(squares_of(tick(1, 1)), beliefs, ticks - steps * stride)
        for before in range(steps.max(initial=0), 0, -1):
            failure_scale = self._failure_scales[before - 1]  # a failure comes as its tick ends
            step = tick(stride * self._scales[before], failure_scale)
            step = step @ np.linalg.matrix_power(tick(0, failure_scale), stride - 1)
            so_far = chances[steps >= before]
            chances[steps >= before] = normalised(so_far @ step, so_far)
        return chances
