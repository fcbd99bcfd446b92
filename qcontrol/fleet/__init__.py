"""The second product: from a fleet's records to its plan. It builds on the first, for one machine,
and nothing in that imports it.

logs/          tables of findings and work, as one `Log`
fitting/       from a log to the wear
backtesting/   a fit of the past, against what was found later
planning/      from a log and a problem to jobs, a forecast and a budget

Each has its own values, its warnings in `sentences`, and its pages in `output/`.
"""

from qcontrol.model.display import Brief


class OfFleet(Brief):
    """A value that `fleet.notebook` shows."""

    _presenter = "qcontrol.fleet.notebook"
