"""The command `qcontrol compare`."""

from functools import partial

import click

from qcontrol.analysis import rules
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import options
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.showing import show
from qcontrol.cli.streams import progress, warn
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.pages.analyses import comparison_page
from qcontrol.reading.text import source_name


@click.command(cls=options.InSections)
@options.problem_argument
@common_options()
@options.plot_option
@options.effort_options
def compare(source: str, overrides: Settings, form: str, plot: str | None, effort: Effort) -> None:
    """The optimum beside the usual rules of thumb.

    \b
    Example:
      qcontrol compare deck.yaml --plot rules.png
    """
    problem = options.read_one(source, overrides, plot)
    with progress("Comparing") as update:
        result = rules.compare(problem, progress=update, effort=effort)
    if plot:
        from qcontrol.output.plots.comparison import draw_comparison
        from qcontrol.output.plots.figure import save_plot

        warn(save_plot(plot, lambda figure: draw_comparison(figure, result)))
    show(
        form,
        json_objects.comparison_json(result, source_name(source)),
        partial(comparison_page, result),
        lambda data: csv_rows.comparison_rows(data, problem.terms.step),
    )
