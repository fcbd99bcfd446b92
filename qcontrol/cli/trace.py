"""The command `qcontrol trace`."""

from functools import partial

import click

from qcontrol.analysis import solving
from qcontrol.analysis.solver_choice import solver_for
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import options, sentences
from qcontrol.cli.options import PolicyChoice, Settings, common_options
from qcontrol.cli.streams import emit_page, progress, warn
from qcontrol.output.pages.trace import trace_page
from qcontrol.output.typesetting import PAGE_FORMS
from qcontrol.reading.text import source_name


@click.command(cls=options.InSections)
@options.problem_argument
@options.start_options
@click.option("--why", metavar="STATE", help="Add the report's step II for this state, row by row.")
@click.option(
    "--detail", is_flag=True, help="Add the k- and t-functions, and what keeping and revising cost."
)
@common_options()
@options.plot_option
@options.effort_options
def trace(
    source: str,
    choice: PolicyChoice,
    why: str | None,
    detail: bool,
    overrides: Settings,
    form: str,
    plot: str | None,
    effort: Effort,
) -> None:
    """Every iteration, as in the report's Tabel 1-3.

    \b
    Examples:
      qcontrol example tijms-1971 | qcontrol trace - --why 9
      qcontrol trace press.yaml --every 5 --revise-at 6 --format latex
    """
    problem = options.read_one(source, overrides, plot)
    first = None
    if not solver_for(problem).is_exact and (choice.source or detail):
        warn([sentences.IDLE_FOR_CHART])
    else:
        first = choice.start(problem)
    with progress("Solving"):
        result = solving.trace(problem, first, effort=effort, why=why)
    if plot:
        from qcontrol.output.plots.figure import save_plot
        from qcontrol.output.plots.trace import draw_trace

        warn(save_plot(plot, lambda figure: draw_trace(figure, result)))
    if form in PAGE_FORMS:
        emit_page(trace_page(result, detail, form), form)
        warn(result.warnings)
        return
    from qcontrol.cli.showing import show
    from qcontrol.output.json_csv import csv_rows, json_objects

    data = json_objects.trace_json(result, source_name(source), detail)
    show(form, data, partial(trace_page, result, detail), csv_rows.trace_rows)
