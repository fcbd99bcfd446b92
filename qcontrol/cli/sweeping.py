"""sweep."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import click

from qcontrol.cli import options
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit, json_text, progress, warn
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.output import csv_rows, records, words
from qcontrol.output.records import Record
from qcontrol.reading.problem import read_problem
from qcontrol.reading.stream import only_document

if TYPE_CHECKING:
    from qcontrol.reading.variations import ExactRange

_ProblemWith = Callable[[dict[str, object]], Problem]


@click.command()
@options.problem_argument
@click.option(
    "--vary",
    "variations",
    metavar="KEY=VALUES",
    multiple=True,
    required=True,
    callback=options.key_values,
    help="10,20,30 or 0:60:5; several make a grid. 20:40 gives the exact ranges of one cost.",
)
@common_options()
@options.plot_option
def sweep(
    source: str, variations: Settings, overrides: Settings, form: str, plot: str | None
) -> None:
    """How the optimum moves with the inputs.

    \b
    Examples:
      qcontrol sweep press.yaml --vary J=10,20,30 --vary R.0=100:200:50
      qcontrol sweep deck.yaml --vary inspection_cost=5:40 --plot cost.png
    """
    from qcontrol.reading.variations import ExactRange, read_variation

    values = {key: read_variation(key, text) for key, text in variations.items()}
    if len(values) > 1 and any(isinstance(each, ExactRange) for each in values.values()):
        raise click.UsageError("an exact range must be the only --vary; add a step to make a grid")
    if plot and len(values) > 2:
        raise click.UsageError("--plot takes one or two --vary")
    document = only_document(source)
    fixed = {key: value for key, value in overrides.items() if key not in values}

    def problem_with(settings: dict[str, object]) -> Problem:
        return read_problem(document, {**fixed, **settings})

    key, first = next(iter(values.items()))
    if isinstance(first, ExactRange):
        _sweep_range(problem_with, key, first, _Writer(document.source, form, ["From", "To"]), plot)
    else:
        _sweep_grid(problem_with, dict(values), _Writer(document.source, form, list(values)), plot)


class _Writer:
    """Writes each result at once, and each distinct warning once."""

    def __init__(self, source: str, form: str, headings: Sequence[str]) -> None:
        self.source, self._form, self._headings = source, form, headings
        self._is_first = True
        self._warned: set[str] = set()

    def write(self, record: Record, solution: Solution, labels: Iterable[str], cost: str) -> None:
        problem, is_first = solution.problem, self._is_first
        if self._form == "json":
            emit(json_text(record))
        elif self._form == "csv":
            emit(csv_rows.streamed(csv_rows.sweep_row(record, problem.paper_form), is_first))
        else:
            from qcontrol.output.lines import padded

            widths = [*(-max(len(heading), 8) for heading in self._headings), -max(len(cost), 15)]
            policy = f"Policy (waits in {words.plural_period(problem)}, best first)"
            headings = [
                *self._headings,
                f"Cost {words.per_period(problem)}",
                policy,
            ]
            row = padded([*labels, cost, words.policy_in_brief(solution)], widths)
            emit(padded(headings, widths) * is_first + row)
        where = ", ".join(f"{key}={words.setting(value)}" for key, value in record["set"].items())
        warn(f"first at {where}: {text}" for text in solution.warnings if text not in self._warned)
        self._warned.update(solution.warnings)
        self._is_first = False


def _sweep_grid(
    problem_with: _ProblemWith,
    values: dict[str, Sequence[object]],
    writer: _Writer,
    plot: str | None,
) -> None:
    from qcontrol.analysis import sensitivity

    total, points = math.prod(map(len, values.values())), []
    with progress("Sweeping") as update:
        for done, point in enumerate(sensitivity.sweep(problem_with, values), 1):
            labels, cost = map(words.setting, point.settings.values()), point.solution.average_cost
            writer.write(
                records.point_record(point, writer.source),
                point.solution,
                labels,
                words.amount(cost),
            )
            update(done, total)
            if plot:
                points.append(point)
    if plot:
        from qcontrol.output import sweep_plots
        from qcontrol.output.plots import save_plot

        warn(save_plot(plot, lambda figure: sweep_plots.draw_points(figure, list(values), points)))


def _sweep_range(
    problem_with: _ProblemWith, key: str, ends: "ExactRange", writer: _Writer, plot: str | None
) -> None:
    from qcontrol.analysis import sensitivity

    pieces = []
    with progress("Sweeping") as update:
        for piece in sensitivity.optimal_ranges(lambda value: problem_with({key: value}), *ends):
            cost = f"{piece.cost_at_low:.5g} to {piece.cost_at_high:.5g}"
            labels = f"{piece.low:.6g}", f"{piece.high:.6g}"
            writer.write(
                records.piece_record(piece, key, writer.source), piece.solution, labels, cost
            )
            update(piece.high - ends.low, ends.high - ends.low)
            if plot:
                pieces.append(piece)
    if plot:
        from qcontrol.output import sweep_plots
        from qcontrol.output.plots import save_plot

        warn(save_plot(plot, lambda figure: sweep_plots.draw_pieces(figure, key, pieces)))
