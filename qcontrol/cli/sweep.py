"""The command `qcontrol sweep`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import click

from qcontrol.analysis import sensitivity
from qcontrol.analysis.sensitivity import Piece, Point, Sweep
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import amounts, options
from qcontrol.cli.batch import extra_columns, growing_table
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit, emit_page, json_text, owing_file, progress, warn
from qcontrol.model.problem import Problem
from qcontrol.model.results import sentences
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.pages.sweep import sweep_line
from qcontrol.output.typesetting.growing import GrowingTable
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems.variations import ExactRange, read_variation

_ProblemWith = Callable[[dict[str, object]], Problem]
_Variations = dict[str, list[object] | ExactRange]


@click.command(cls=options.InSections)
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
@options.effort_options
def sweep(
    source: str,
    variations: Settings,
    overrides: Settings,
    form: str,
    plot: str | None,
    effort: Effort,
) -> None:
    """How the optimum moves with the inputs.

    \b
    Examples:
      qcontrol sweep press.yaml --vary J=10,20,30 --vary R.0=100:200:50
      qcontrol sweep deck.yaml --vary inspection_cost=5:40 --plot cost.png
    """
    values = {key: read_variation(key, text) for key, text in variations.items()}
    if len(values) > 1 and any(isinstance(each, ExactRange) for each in values.values()):
        raise click.UsageError("an exact range must be the only --vary; add a step to make a grid")
    if plot and len(values) > 2:
        raise click.UsageError("--plot takes one or two --vary")
    for key, text in variations.items():
        warn(amounts.variation_warnings(key, text))
    document = only_document(source)
    fixed = {key: value for key, value in overrides.items() if key not in values}

    def problem_with(settings: dict[str, object]) -> Problem:
        return options.read_one(document, {**fixed, **settings}, plot)

    sweep = _sweep_of(problem_with, values, effort)
    kept = []
    with owing_file(plot), growing_table(form) as table, progress("Sweeping") as update:
        writer = _Writer(document.source, form, table, extra_columns([document], [*values, *fixed]))
        for count, result in enumerate(sweep, 1):
            writer.write(result, sweep.settings_of(result))
            update(*_how_far(count, result, values))
            if plot:
                kept.append(result)
    if plot:
        from qcontrol.output.plots.figure import save_plot
        from qcontrol.output.plots.sweep import draw_sweep

        warn(save_plot(plot, lambda figure: draw_sweep(figure, sweep.keys, kept)))


def _sweep_of(problem_with: _ProblemWith, values: _Variations, effort: Effort) -> Sweep[Any]:
    key, ends = next(iter(values.items()))
    if not isinstance(ends, ExactRange):
        grid = {name: each for name, each in values.items() if isinstance(each, list)}
        return sensitivity.sweep(problem_with, grid, effort=effort)

    def problem_at(value: float) -> Problem:
        return problem_with({key: f"{value!r} {ends.unit}" if ends.unit else value})

    return sensitivity.optimal_ranges(problem_at, ends.low, ends.high, key=key)


def _how_far(count: int, latest: Point | Piece, values: _Variations) -> tuple[float, float]:
    """What is done, and the total."""
    ends = next(iter(values.values()))
    if isinstance(latest, Piece) and isinstance(ends, ExactRange):
        return latest.high - ends.low, ends.high - ends.low
    return count, math.prod(map(len, values.values()))


class _Writer:
    """Writes each result at once, and each distinct warning once."""

    def __init__(self, source: str, form: str, table: GrowingTable, columns: Sequence[str]) -> None:
        self._source = source
        self._form = form
        self._table = table
        self._rows = csv_rows.Stream(columns)
        self._first: Problem | None = None
        self._warned: set[str] = set()

    def write(self, result: Point | Piece, settings: dict[str, object]) -> None:
        data = json_objects.sweep_json(result, settings, self._source)
        solution = result.solution
        problem = solution.problem
        self._first = self._first or problem
        if self._form == "json":
            emit(json_text(data))
        elif self._form == "csv":
            emit(self._rows.text(csv_rows.sweep_row(data, problem.terms.step)), is_data=True)
        else:
            emit_page(self._table.add(*sweep_line(result, like=self._first)), self._form)
        unseen = [text for text in solution.warnings if text not in self._warned]
        warn(sentences.first_at(settings, text) for text in unseen)
        self._warned.update(solution.warnings)
