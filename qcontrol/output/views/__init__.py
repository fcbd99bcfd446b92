"""How a result's policy or chart is shown. `view_of` picks the view."""

from qcontrol.model.results import Outcome
from qcontrol.model.strategies.chart import Chart
from qcontrol.output.views.chart import ChartView
from qcontrol.output.views.policy import PolicyView
from qcontrol.output.views.view import View


def view_of(outcome: Outcome) -> View:
    if isinstance(outcome.policy, Chart):
        return ChartView(outcome, outcome.policy)
    return PolicyView(outcome, outcome.policy)
