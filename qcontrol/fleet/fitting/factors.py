"""The matrix of a tick, as a product of parameters. The symbols are those of `fitting`.

Owners pick their worse units for work. So in a tick without a finding, both work and its absence
say something of the hidden state. With D_k for the diagonal matrix of c(., k), and D_0 for no work:

    an idle tick                   D_0 W U
    one with the treatment k       D_k E_k W U, or D_k W T_k if k has transitions T_k of its own
    work just before a finding     D_k E_k
    a finding, and no record       V W U

Work that follows on a finding says nothing beyond that finding, so there D is the identity. It is
still a factor of its own, since the derivative in it counts how often each state had such work.

A finding may contradict what a treatment is said to do. That gets a tiny chance rather than none,
so that it is counted and reported, and does not stop the fit.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.known import Known
from qcontrol.fleet.fitting.legs import NO_PACKAGE, ON_FINDING, UNCOVERED, UNSEEN, Package
from qcontrol.fleet.fitting.parameters import Parameters, Unrecorded
from qcontrol.fleet.logs.log import REVISION
from qcontrol.model.arrays import Flags, Floats

_CONTRADICTION = 1e-12
_IDENTITY, _WEAR, _UNRECORDED, _PROMPTED, _FIRST_EFFECT = range(5)


class TickKind(NamedTuple):
    occasion: int
    package: int
    takes_time: bool


IDLE = TickKind(UNSEEN, NO_PACKAGE, takes_time=True)
IDLE_UNCOVERED = TickKind(UNCOVERED, NO_PACKAGE, takes_time=True)


class Expectation(NamedTuple):
    """What the E step expects to have happened."""

    log_likelihood: float
    counts: Parameters
    on_finding: Floats  # as `counts.choices`, for the ticks that have a finding
    contradictions: Floats  # of each treatment


class Ticks:
    """The matrices of some `kinds` of tick."""

    def __init__(
        self,
        kinds: Sequence[TickKind],
        packages: Sequence[Package],
        known: Known,
        working: Flags,
        unrecorded: Unrecorded,
    ) -> None:
        self._known = known
        self._packages = packages
        self._unrecorded = unrecorded
        self._effects = slice(_FIRST_EFFECT, _FIRST_EFFECT + len(known.lasts))
        self._choices = {
            occasion: self._effects.stop + at * len(packages) + np.arange(len(packages))
            for at, occasion in enumerate((UNSEEN, ON_FINDING))
        }
        self._is_usual_row = known.lasts[:, None] & ~known.matrices.any(axis=2)
        self._slack = _CONTRADICTION * working[:, None] * (working | known.lasts[:, None, None])
        products = [self._factors_of(kind) for kind in kinds]
        depth = max(1, *map(len, products))
        self._products = np.array(
            [[*each, *[_IDENTITY] * (depth - len(each))] for each in products]
        )

    def _factors_of(self, kind: TickKind) -> list[int]:
        treatments = [each for each in self._packages[kind.package] if each != REVISION]
        factors = [] if kind.occasion == UNCOVERED else [self._choices[kind.occasion][kind.package]]
        factors += [_FIRST_EFFECT + each for each in treatments if not self._known.lasts[each]]
        if kind.takes_time:
            lasting = [_FIRST_EFFECT + each for each in treatments if self._known.lasts[each]]
            is_prompted = kind.occasion == ON_FINDING and kind.package == NO_PACKAGE
            if is_prompted and self._unrecorded == Unrecorded.PROMPTED:
                factors.append(_PROMPTED)
            if self._unrecorded != Unrecorded.NONE:
                factors.append(_UNRECORDED)
            factors.append(lasting[-1] if lasting else _WEAR)
        return factors

    def treatment_matrices(self, parameters: Parameters) -> Floats:
        return np.asarray(parameters.effects + self._is_usual_row[:, :, None] * parameters.wear)

    def with_counts(self, parameters: Parameters) -> tuple[Floats, Callable[[Floats], Expectation]]:
        """The matrix of each kind; and what turns the derivative of L in those into counts."""
        identity = np.eye(len(parameters.wear))
        treated = self.treatment_matrices(parameters)
        factors = np.concatenate(
            [
                [identity, parameters.wear, parameters.unrecorded, parameters.prompted],
                treated + self._slack,
                parameters.choices.T[:, None, :] * identity,
                np.broadcast_to(identity, (len(self._packages), *identity.shape)),
            ]
        )
        columns = [factors[column] for column in self._products.T]
        prefixes = [columns[0]]
        for column in columns[1:]:
            prefixes.append(prefixes[-1] @ column)

        def expected(by_product: Floats) -> Expectation:
            by_factor = np.zeros_like(factors)
            for at in range(len(columns) - 1, 0, -1):
                np.add.at(by_factor, self._products[:, at], _flipped(prefixes[at - 1]) @ by_product)
                by_product = by_product @ _flipped(columns[at])
            np.add.at(by_factor, self._products[:, 0], by_product)

            by_effect = by_factor[self._effects]
            by_wear = by_factor[_WEAR] + (self._is_usual_row[:, :, None] * by_effect).sum(axis=0)
            unseen, on_finding = (
                by_factor[self._choices[occasion]].diagonal(axis1=1, axis2=2).T
                for occasion in (UNSEEN, ON_FINDING)
            )
            counts = parameters._replace(
                wear=parameters.wear * by_wear,
                unrecorded=parameters.unrecorded * by_factor[_UNRECORDED],
                prompted=parameters.prompted * by_factor[_PROMPTED],
                effects=parameters.effects * by_effect,
                choices=parameters.choices * unseen,
            )
            return Expectation(0.0, counts, on_finding, (self._slack * by_effect).sum(axis=(1, 2)))

        return prefixes[-1], expected


def _flipped(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)
