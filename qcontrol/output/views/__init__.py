"""How a result's policy or chart is shown. `view_of` picks the view."""

from qcontrol.model.results import Outcome
from qcontrol.output.views.policy import PolicyView
from qcontrol.output.views.view import View


def view_of(outcome: Outcome) -> View:
    if outcome.chart is None:
        return PolicyView(outcome, outcome.decisions)
    if outcome.problem.ages:
        from qcontrol.output.views.schedule import ScheduleView

        return ScheduleView(outcome, outcome.chart)
    from qcontrol.output.views.chart import ChartView

    return ChartView(outcome, outcome.chart)
