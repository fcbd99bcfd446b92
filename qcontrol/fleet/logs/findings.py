"""What each finding of a log says about the true state."""

from collections.abc import Sequence

import numpy as np

from qcontrol.errors import Place, choice_of, error
from qcontrol.fleet.logs.log import Finding, Log
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.machine.work import Inspection, Readings


def finding_chances(
    log: Log, states: Sequence[str], methods: Sequence[Inspection], are_readings: bool
) -> Floats:
    """A row for each value of the log's `state`: its chance in each of these working states.

    A finding that names no method is the true state. But if findings `are_readings`, it belongs to
    the first method that has one of that name. The failure's row is zeros.
    """
    exact = Readings(states, np.eye(len(states)))
    by_method = {method.name: method.readings or exact for method in methods}

    def chances(name: str, method: str | None) -> Floats:
        sources = [*by_method.values(), exact] if are_readings else [exact]
        if method is not None and by_method:
            if method not in by_method:
                message = f"the log's method '{method}' is not the problem's"
                raise error(message, choice_of(by_method), Place(log.source))
            sources = [by_method[method]]
        for readings in sources:
            if name in readings.names:
                return readings.chances[:, readings.names.index(name)]
        if method is None:
            raise error(f"the log's state '{name}' is not the problem's", "", Place(log.source))
        hint = "the problem must say what that method shows, under its 'readings'"
        raise error(f"'{name}' is no known reading of '{method}'", hint, Place(log.source))

    findings = [*(Finding((name,)) for name in log.states), *log.findings]
    rows = np.zeros((len(findings), len(states)))
    failure = len(log.states) - 1 if log.has_failure else None
    for at, (names, method) in enumerate(findings):
        if at != failure:
            rows[at] = sum(chances(name, method) for name in names)
    return rows


def worst_states(chances: Floats) -> Indices:
    """For each finding, the worst state in which it has a chance."""
    from_the_end = (chances[:, ::-1] > 0).argmax(axis=1)
    return np.asarray(chances.shape[1] - 1 - from_the_end)
