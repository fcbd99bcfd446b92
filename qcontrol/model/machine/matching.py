"""Putting labelled values in the order of the states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcontrol.errors import error, slip_of, suggestion
from qcontrol.model import names as headings
from qcontrol.model.arrays import Floats
from qcontrol.model.labels import Axis, Labelled, as_array, axes_of, transposed
from qcontrol.model.machine import sentences
from qcontrol.model.machine.checks import is_sum_of
from qcontrol.model.machine.work import SAMPLING_BY_STATE, Inspection, Readings, Treatment
from qcontrol.model.names import is_named_total, loosely

_ABSENT = -1


class Matcher:
    """Values without labels pass as they are. Each guess is added to `warnings`."""

    def __init__(self, states: Sequence[str], failure: str | None = None) -> None:
        self.warnings: list[str] = []
        self._states = tuple(states)
        self._failure = failure

    def by_state(self, field: str, values: object, default: float | None = None) -> NDArray[Any]:
        """A state that is left out gets the `default`, or is an error if there is none."""
        array = as_array(field, values)
        if not isinstance(array, Labelled):
            return array
        order = self._order(field, axes_of(array)[0], self._states, is_whole=default is None)
        return _taken(array, order, default or 0)

    def matrix(self, field: str, values: object, is_whole: bool, can_fail: bool = True) -> Floats:
        """The failure's row is optional. Unless the matrix `is_whole`, all are, and become 0."""
        array = as_array(field, values)
        rows, columns = axes_of(array)
        if not (rows or columns):
            return np.asarray(array)
        if headings.has_earlier_states_in_columns(*_captions(rows, columns)):
            self.warnings.append(sentences.axes_transposed(field))
            array = transposed(array)
            rows, columns = axes_of(array)
        names = self._states
        if can_fail and self._failure is not None:
            names = (*names, self._failure_label(columns))
        by_row = self._order(field, rows, names, is_whole)
        if by_row is not None and len(names) > len(self._states) and by_row[-1] == _ABSENT:
            by_row.pop()
        by_column = self._order(field, columns, names, is_whole=False)
        return _rearranged(array, by_row, by_column)

    def treatment(self, given: Treatment) -> Treatment:
        of = f"of '{given.name}'"
        effect = given.effect
        transitions = given.transitions
        if effect is not None:
            effect = self.matrix(f"the effect {of}", effect, is_whole=False, can_fail=False)
        if transitions is not None:
            transitions = self.matrix(f"the transitions {of}", transitions, is_whole=False)
        cost = self.by_state(f"the cost {of}", given.cost, np.inf)
        time = self.by_state(f"the time {of}", given.time, 0)
        return Treatment(given.name, cost, time, effect, transitions, given.blind)

    def inspection(self, given: Inspection) -> Inspection:
        by_state: dict[str, Any] = {
            key: self.by_state(f"{key} of '{given.name}'", getattr(given, key))
            for key in SAMPLING_BY_STATE
            if getattr(given, key) is not None
        }
        return replace(given, readings=self.readings(given.readings), **by_state)

    def readings(self, given: object) -> Readings | None:
        """`Readings`, or a frame or a mapping that names them itself."""
        if given is None:
            return None
        names = given.names if isinstance(given, Readings) else None
        array = as_array("readings", given.chances if isinstance(given, Readings) else given)
        rows, columns = axes_of(array)
        if rows and columns and self._has_states_in_columns(rows, columns):
            self.warnings.append(sentences.readings_transposed())
            array = transposed(array)
            rows, columns = axes_of(array)
        if names is None and columns is None:
            hint = "give Readings(names, chances), or the chance of each reading by name"
            raise error("readings need a name and a chance for each reading, in each state", hint)
        if names is None and columns:
            is_of_states = self._names_states(columns) and len(columns.labels) == len(self._states)
            names = self._states if is_of_states else columns.labels
        by_row = self._order("readings", rows, self._states, is_whole=True)
        by_column = self._order("readings", columns, names or (), is_whole=False)
        return Readings(names or (), _rearranged(array, by_row, by_column))

    def _names_states(self, axis: Axis) -> bool:
        return _ABSENT not in _positions(self._states, axis.labels)

    def _has_states_in_columns(self, rows: Axis, columns: Axis) -> bool:
        if not self._names_states(columns) or rows.is_default:
            return False
        rows_name_none = set(_positions(self._states, rows.labels)) == {_ABSENT}
        return rows_name_none or headings.has_true_states_in_columns(*_captions(rows, columns))

    def _failure_label(self, columns: Axis | None) -> str:
        """The failure need not have been named: it is the one column that is no working state."""
        labels = columns.labels if columns and not columns.is_default else ()
        working = _positions(self._states, labels)
        others = [label for at, label in enumerate(labels) if at not in working]
        if len(others) > 1:  # alone, "total loss" is the failure
            others = [label for label in others if not is_named_total(label)]
        others = [label for label in others if not slip_of(label, self._states)]
        is_plain = len(others) == 1 and _ABSENT not in working[1:] and len(labels) > 1
        return others[0] if is_plain else self._failure or ""

    def _order(
        self, field: str, axis: Axis | None, names: tuple[str, ...], is_whole: bool
    ) -> list[int] | None:
        """Where each name stands among the labels; None if the values go by position."""
        if axis is None:
            return None
        labels = axis.labels
        order = _positions(names, axis.labels)
        unknown = [label for at, label in enumerate(labels) if at not in order]
        is_in_place = all(at in (_ABSENT, own) for own, at in enumerate(order))
        # What is left of a frame's own row numbers may meet the states 1 to M by chance.
        are_row_numbers = names[:1] == ("1",) and all(map(str.isdecimal, labels))
        is_unrelated = len(unknown) == len(labels) or (are_row_numbers and bool(unknown))
        if axis.is_default:
            if not (unknown or is_in_place):
                self.warnings.append(sentences.default_labels(field))
            return None
        if axis.is_ordered and is_unrelated:
            self.warnings.append(sentences.unrelated_labels(field, labels, names))
            return None
        if unknown and axis.is_ordered and is_in_place and len(labels) <= len(names):
            return None  # the known labels confirm the order
        for label in unknown:
            if is_named_total(label):
                continue
            if labels.count(label) > 1:
                raise error(f"{field} has the label '{label}' twice", "keep one")
            raise error(f"{field} has the unknown label '{label}'", suggestion(label, names))
        absent = [name for name, at in zip(self._states, order, strict=False) if at == _ABSENT]
        if is_whole and absent:
            raise error(f"{field} has nothing for '{absent[0]}'", "give it for every working state")
        return order


def own_states(transitions: NDArray[Any], failure: str | None) -> tuple[str, ...] | None:
    """The working states by the labels of a matrix, in the order of its rows."""
    rows, columns = axes_of(transitions)
    axis = rows if rows and not rows.is_default else columns
    if axis is None or axis.is_default or not axis.labels:
        return None
    numbers = np.atleast_2d(np.asarray(transitions))
    has_totals = numbers.shape[1] > 2 and is_sum_of(numbers[:, -1], numbers[:, :-1]).all()
    labels = list(axis.labels)
    if has_totals and is_named_total(labels[-1]):
        labels.pop()
    if failure is None:
        return tuple(labels)
    if failure in labels:
        return tuple(label for label in labels if label != failure)
    is_square = axis is columns or len(transitions) == transitions.shape[-1]
    if columns and not columns.is_ordered:
        is_square = set(columns.labels) <= set(labels)
    return tuple(labels[:-1] if is_square else labels)


def _captions(rows: Axis | None, columns: Axis | None) -> tuple[str, str]:
    if rows is None or columns is None:
        return "", ""
    if columns.caption:
        return rows.caption, columns.caption
    return headings.captions_in(rows.caption)


def _positions(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """Where each name stands among the labels. An exact match goes first."""
    exact = {label: at for at, label in enumerate(labels)}
    loose = {loosely(label): at for at, label in enumerate(labels) if label not in names}
    return [exact.get(name, loose.get(loosely(name), _ABSENT)) for name in names]


def _taken(array: NDArray[Any], order: list[int] | None, default: float) -> NDArray[Any]:
    """The rows in this order, with the default for one that is absent."""
    plain = np.asarray(array)
    if order is None:
        return plain
    last_row = np.full((1, *plain.shape[1:]), default, plain.dtype)  # which _ABSENT picks
    return np.concatenate([plain, last_row])[order]


def _rearranged(matrix: Floats, rows: list[int] | None, columns: list[int] | None) -> Floats:
    by_row = _taken(matrix, rows, 0)
    return _taken(by_row.T, columns, 0).T
