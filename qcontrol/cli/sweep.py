"""The command `qcontrol sweep`."""

import math
from collections.abc import Callable, Iterable, Sequence

import click

from qcontrol.analysis import sensitivity
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import amounts, options
from qcontrol.cli.fleet import extra_columns
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit, json_text, owing_file, progress, warn
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.sentences import setting_text
from qcontrol.output import words
from qcontrol.output.pages.lines import padded
from qcontrol.output.records import csv_rows, results
from qcontrol.output.records.results import Record
from qcontrol.output.views import view_of
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems.variations import ExactRange, read_variation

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

    key, first = next(iter(values.items()))
    columns = extra_columns([document], [*values, *fixed])
    headings = ["From", "To"] if isinstance(first, ExactRange) else list(values)
    writer = _Writer(document.source, form, headings, columns)
    with owing_file(plot):
        if isinstance(first, ExactRange):
            _sweep_range(problem_with, key, first, writer, plot)
        else:
            _sweep_grid(
                problem_with,
                {name: each for name, each in values.items() if isinstance(each, list)},
                writer,
                plot,
                effort,
            )


class _Writer:
    """Writes each result at once, and each distinct warning once."""

    def __init__(
        self, source: str, form: str, headings: Sequence[str], columns: Sequence[str]
    ) -> None:
        self._rows = csv_rows.Stream(columns)
        self.source = source
        self._form = form
        self._headings = headings
        self._is_first = True
        self._first: Problem | None = None
        self._warned: set[str] = set()

    def scale(self, problem: Problem) -> float:
        """What turns this problem's costs into those of the table."""
        self._first = self._first or problem
        return words.cost_scale(problem, like=self._first)

    def write(self, record: Record, solution: Solution, labels: Iterable[str], cost: str) -> None:
        problem = solution.problem
        is_first = self._is_first
        if self._form == "json":
            emit(json_text(record))
        elif self._form == "csv":
            emit(self._rows.text(csv_rows.sweep_row(record, problem.terms.step)), is_data=True)
        else:
            widths = [max(len(heading), 8) for heading in self._headings] + [max(len(cost), 15)]
            widths = [-width for width in widths]  # aligned right
            unit = "" if problem.is_on_calendar else f" in {words.plural_period(problem)}"
            policy = f"Policy (waits{unit}, best first)"
            if is_first:
                emit(padded([*self._headings, words.cost_heading(problem), policy], widths))
            emit(padded([*labels, cost, view_of(solution).in_brief()], widths))
        where = ", ".join(f"{key}={setting_text(value)}" for key, value in record["set"].items())
        warn(f"first at {where}: {text}" for text in solution.warnings if text not in self._warned)
        self._warned.update(solution.warnings)
        self._is_first = False


def _sweep_grid(
    problem_with: _ProblemWith,
    values: dict[str, list[object]],
    writer: _Writer,
    plot: str | None,
    effort: Effort,
) -> None:
    total = math.prod(map(len, values.values()))
    points = []
    with progress("Sweeping") as update:
        for done, point in enumerate(sensitivity.sweep(problem_with, values, effort=effort), 1):
            labels = map(setting_text, point.settings.values())
            cost = point.solution.objective * writer.scale(point.solution.problem)
            writer.write(
                results.point_record(point, writer.source),
                point.solution,
                labels,
                words.amount(cost),
            )
            update(done, total)
            if plot:
                points.append(point)
    if plot:
        from qcontrol.output.plots import sweep as sweep_plots
        from qcontrol.output.plots.figure import save_plot

        warn(save_plot(plot, lambda figure: sweep_plots.draw_sweep(figure, list(values), points)))


def _sweep_range(
    problem_with: _ProblemWith, key: str, ends: ExactRange, writer: _Writer, plot: str | None
) -> None:
    def problem_at(value: float) -> Problem:
        return problem_with({key: f"{value!r} {ends.unit}" if ends.unit else value})

    pieces = []
    with progress("Sweeping") as update:
        for piece in sensitivity.optimal_ranges(problem_at, ends.low, ends.high):
            scale = writer.scale(piece.solution.problem)
            cost = " to ".join(
                words.apart(piece.cost_at_low * scale, piece.cost_at_high * scale, 5)
            )
            labels = words.apart(piece.low, piece.high, 6)
            writer.write(
                results.piece_record(piece, key, writer.source), piece.solution, labels, cost
            )
            update(piece.high - ends.low, ends.high - ends.low)
            if plot:
                pieces.append(piece)
    if plot:
        from qcontrol.output.plots import sweep as sweep_plots
        from qcontrol.output.plots.figure import save_plot

        warn(save_plot(plot, lambda figure: sweep_plots.draw_sweep(figure, [key], pieces)))
