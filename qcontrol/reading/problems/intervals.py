"""The intervals of a policy file: in periods, which may be the file's own, or with a unit."""

import math

from qcontrol.model.machine.keys import Kind
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import other_units
from qcontrol.numerals import parse_number
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import NOTHING, Fields
from qcontrol.time.period import Period
from qcontrol.time.scale import Timescale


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
        fields.timescale = problem.timescale
        # Between two matrices, a period was always a period, whatever the file called it.
        was_continuous = fields.data.get("continuous") == "true"
        name = str(fields.data.get("period", ""))
        written = Period.of(name, problem.time_unit)
        own = problem.own_period
        if not (name and (problem.is_continuous or was_continuous)):
            return
        if written.converts_to(own) and (own.has_length or written != own):
            fields.timescale = Timescale(written)
            self._factor = own.periods_in(written)
            self.period = problem.period
        elif written != own and (was_continuous or (written.has_length and own.has_length)):
            fault = other_units(name, problem)
            fields.fault(fault.message, fault.hint, ("period",))
            fields.timescale = Timescale(written)  # so that the intervals add no faults

    def read(self, value: Data | None, path: KeyPath) -> float:
        if value == "never":
            return math.inf
        periods = self._fields.timed(value, path, "interval", Kind.TIME, math.inf)
        if isinstance(value, str) and value not in NOTHING and parse_number(value) is None:
            self.period = self._problem.period
        return periods * self._factor
