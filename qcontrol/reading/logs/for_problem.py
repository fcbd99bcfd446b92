"""What a problem settles about the reading of its log."""

from dataclasses import replace

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.model import sentences
from qcontrol.model.unfitted import LogTerms
from qcontrol.reading.logs.spec import LogSpec
from qcontrol.time.periods import calendar_period


def for_problem(spec: LogSpec, terms: LogTerms) -> tuple[LogSpec, list[str]]:
    """With the names that the problem knows, so that any other is a located error; and any warning.

    A matrix makes its period the log's, if that is one of the calendar. Rates go with any.
    """
    readings = {
        each.name: each.readings.names if each.readings else terms.states for each in terms.methods
    }
    spec = replace(
        spec,
        states=terms.all_states,
        failure=terms.failure,
        treatments=list(dict.fromkeys([*terms.treatments, *(spec.treatments or ())])),
        readings=readings,
    )
    if terms.is_continuous:
        return replace(spec, period_of_dates="year"), []
    asked = spec.period
    own = calendar_period(terms.period)
    if own and asked not in (None, own):
        name = option("period")
        message = f"the costs are per {own}, but {name} is {asked}"
        hint = f"leave out {name}; or rewrite the problem's costs, times and chances per {asked}"
        raise error(message, hint)
    warnings = []
    if asked and own is None and terms.period not in ("", "period"):
        warnings.append(sentences.period_assumed(terms.period, asked))
    return replace(spec, period=own or asked), warnings
