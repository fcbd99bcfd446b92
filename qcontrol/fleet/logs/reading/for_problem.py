"""What a problem settles about the reading of its log."""

from dataclasses import replace

from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.fleet.logs.unfitted import LogTerms
from qcontrol.time.period import UNNAMED


def for_problem(spec: LogSpec, terms: LogTerms) -> LogSpec:
    """With the problem's clock, and the names that it knows, so that any other is an error."""
    readings = {
        each.name: each.readings.names if each.readings else terms.states for each in terms.methods
    }
    return replace(
        spec,
        states=terms.all_states,
        failure=terms.failure,
        treatments=list(dict.fromkeys([*terms.treatments, *(spec.treatments or ())])),
        readings=readings,
        timescale=terms.timescale,
        has_matrix=not terms.is_continuous,
    )


def on_clock_of_problem(log: Log, spec: LogSpec) -> Log:
    return log if spec.timescale is None else log.on_clock_of(spec.timescale, spec.has_matrix)


def about_period(spec: LogSpec, has_dates: bool) -> list[str]:
    """If the period that was asked for is not simply the log's. `has_dates` includes years."""
    asked = spec.asked_period()
    if asked is None or spec.timescale is None:
        return []
    own = spec.timescale.period
    if own.time_unit and asked.is_multiple:
        return [sentences.idle_period(f"the log's numbers are in {own.base.units}")]
    if not spec.has_matrix or own.unit == UNNAMED or asked == own:
        return []
    if not asked.converts_to(own):
        return [sentences.period_assumed(own.name, asked)]
    if has_dates:
        return [sentences.idle_period(f"the times were converted to the problem's {own.nouns}")]
    return []
