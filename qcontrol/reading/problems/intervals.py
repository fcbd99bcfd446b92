"""The intervals of a policy file: in periods, which may be the file's own, or with a unit."""

import math

from qcontrol.model.keys import Kind
from qcontrol.model.problem import Problem
from qcontrol.numerals import parse_number
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import NOTHING, Fields
from qcontrol.time.units import Timescale, seconds_in


class Intervals:
    """Reads them in the problem's periods.

    Attributes:
        period: For the strategy: the problem's period if any interval was converted, and so may
            not be whole; otherwise None.
    """

    def __init__(self, fields: Fields, problem: Problem) -> None:
        self._fields = fields
        self._problem = problem
        self._factor = 1.0
        self.period: str | None = None
        fields.timescale = Timescale(problem.period, problem.has_chosen_period)
        # Between two matrices, a period was always a period, whatever the file called it.
        was_continuous = fields.data.get("continuous") == "true"
        written = str(fields.data.get("period", ""))
        own_length = seconds_in(written)
        length = seconds_in(problem.period)
        if own_length and length and (problem.is_continuous or was_continuous):
            fields.timescale = Timescale(written)
            self._factor = own_length / length
            self.period = problem.period
        elif was_continuous and written != problem.period:
            message = f"the intervals count periods of '{written}', not of '{problem.period}'"
            fields.fault(message, "give both a length, as in period: week", ("period",))

    def read(self, value: Data | None, path: KeyPath) -> float:
        if value == "never":
            return math.inf
        periods = self._fields.timed(value, path, "interval", Kind.TIME, math.inf)
        if isinstance(value, str) and value not in NOTHING and parse_number(value) is None:
            self.period = self._problem.period
        return periods * self._factor
