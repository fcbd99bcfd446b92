"""`backtest`, as a page."""

from qcontrol.errors import counted
from qcontrol.fleet.backtesting.results import (
    NO_CHANGE,
    NO_WORK_AT_ALL,
    ONE_IN_TWENTY,
    USUAL_WORK,
    Backtest,
    Shares,
)
from qcontrol.output.typesetting import new_page

_WORTH_NAMING = 0.025  # of the units
TITLES = {USUAL_WORK: "Usual work", NO_WORK_AT_ALL: "No work", NO_CHANGE: "No change"}


def poor_states(test: Backtest) -> tuple[list[str], str]:
    """The fewest worst states that were found often enough to speak of, and their name."""
    names = list(test.found)
    first = len(names) - 1
    while first > 1 and share_of(test.found, names[first:]) < _WORTH_NAMING:
        first -= 1
    return names[first:], f"'{names[first]}'" + (" or worse" if names[first + 1 :] else "")


def share_of(shares: Shares, states: list[str]) -> float:
    return sum(shares[state] for state in states)


def backtest_page(test: Backtest, form: str, group: str | None = None) -> str:
    page = new_page(form, group)
    if test.standard_error is None:
        opening = _opening(test)
        verdict = [_verdict(test), *_bias(test)]
        why = "not rated both before and after"
    else:
        opening, verdict = _about_lives(test, test.standard_error)
        why = "not under watch then"
    page.paragraph(*opening, bold=True)
    page.paragraph(*verdict)

    forecasts = test.forecasts.values()
    columns = [test.found, *(forecast.states for forecast in forecasts)]
    rows = [[state, *(f"{shares[state]:.1%}" for shares in columns)] for state in test.found]
    rows.append(["Score", "", *(f"{forecast.score:.3f}" for forecast in forecasts)])
    intervals = [forecast.interval for forecast in forecasts if forecast.interval]
    if intervals:
        rows.append(["95% interval", "", *(f"{low:.3f}-{high:.3f}" for low, high in intervals)])
    page.table(["State", "Found", *TITLES.values()], "lrrrr", rows)

    fit = test.fit
    lines = [
        "The score is the mean ranked probability score of the units; lower is better.",
        f"The fit knew {counted(fit.pairs, 'pair')} from {counted(fit.units, 'unit')}.",
    ]
    if test.left_out:
        lines.append(f"Left out: {counted(test.left_out, 'unit')} {why}.")
    page.paragraph(*lines)
    return page.text()


def _about_lives(test: Backtest, standard_error: float) -> tuple[list[str], list[str]]:
    """The opening and the verdict. To beat "nothing fails" would say little."""
    failure = list(test.found)[-1]
    found = test.found[failure]
    forecast = test.forecasts[USUAL_WORK].states[failure]
    start = test.clock.text(test.from_)
    end = test.clock.text(test.from_ + test.horizon)
    are_ages = test.clock.kind == "ages"
    opening = [
        f"Of the units that still ran at {'the age of ' if are_ages else ''}{start}, "
        f"an estimated {found:.1%} failed by {end}, going by {counted(test.units, 'unit')}.",
        f"Knowing only the records up to {start}, the model forecast {forecast:.1%}.",
    ]
    by_chance = ONE_IN_TWENTY * max(standard_error, (forecast * (1 - forecast) / test.units) ** 0.5)
    if abs(forecast - found) <= by_chance:
        return opening, ["The difference could be chance."]
    return opening, [
        f"That is too {'many' if forecast > found else 'few'}, by more than chance explains. The "
        f"model has the same chance of failure at any {'age' if are_ages else 'time'}."
    ]


def _opening(test: Backtest) -> list[str]:
    states, name = poor_states(test)
    usual, no_work, no_change = (
        f"{share_of(forecast.states, states):.1%}" for forecast in test.forecasts.values()
    )
    start = test.clock.text(test.from_)
    end = test.clock.text(test.from_ + test.horizon)
    found = f"{share_of(test.found, states):.1%} of {counted(test.units, 'unit')}"
    return [
        f"By {end}, {found} were found {name}.",
        f"Knowing only the records up to {start}, the model forecast {usual} with the usual work, "
        f'and {no_work} with no work. "No change" said {no_change}.',
    ]


def _verdict(test: Backtest) -> str:
    model = test.forecasts[USUAL_WORK].score
    plain = test.forecasts[NO_CHANGE].score
    scores = f"unit by unit it scores {model:.3f} against {plain:.3f}"
    if model >= plain:
        chance = ", which may be chance" if model - plain < test.margin else ""
        return f'The model did not beat "no change": {scores}{chance}.'
    if plain - model < test.margin or test.units < 2:
        return f'The model beat "no change", but by no more than chance could: {scores}.'
    return f'The model beat "no change": {scores}.'


def _bias(test: Backtest) -> list[str]:
    """A model can rank the units well, and still be wrong about the fleet."""
    states, name = poor_states(test)
    found = share_of(test.found, states)
    forecast = share_of(test.forecasts[USUAL_WORK].states, states)
    by_chance = 3 * (max(forecast * (1 - forecast), 0) / test.units) ** 0.5
    if abs(forecast - found) <= max(by_chance, 0.1 * found):
        return []
    way = "many" if forecast > found else "few"
    return [f"It forecast too {way} units {name}, by more than chance explains."]
