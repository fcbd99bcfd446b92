"""The command `qcontrol solve`."""

from functools import partial

import click

from qcontrol.analysis import solving
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import options, sentences
from qcontrol.cli.batch import Columns, ProblemQueue, Summary
from qcontrol.cli.options import PolicyChoice, Settings, common_options
from qcontrol.cli.showing import show
from qcontrol.cli.streams import progress, warn
from qcontrol.model.results import Solution
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.views import view_of
from qcontrol.reading.documents.document import Document


@click.command(cls=options.InSections)
@options.problems_argument
@click.option(
    "--at-most",
    multiple=True,
    callback=options.limits,
    metavar="STATE=SHARE",
    help="Limit the time in this state or worse; or downtime=SHARE, or failures=RATE. Repeatable.",
)
@options.start_options
@common_options()
@options.plot_option
@options.effort_options
def solve(
    sources: tuple[str, ...],
    at_most: Settings,
    choice: PolicyChoice,
    overrides: Settings,
    form: str,
    plot: str | None,
    effort: Effort,
) -> None:
    """The optimal policy, its cost, and where the cost goes.

    Several files, a YAML stream or JSON Lines are a fleet: one result each, in order.

    \b
    Examples:
      qcontrol example tijms-1971 | qcontrol solve -
      qcontrol solve press.yaml --set J=20 --json
      qcontrol solve valve.yaml --at-most stuck=1%
      qcontrol solve fleet/*.yaml --format csv
    """

    if at_most:  # which gives --gap and --time-limit a use with exact inspection too
        click.get_current_context().meta.pop("asks_effort")
        warn([sentences.IDLE_START_WITH_LIMITS] if choice.is_given else [])

    def solved(document: Document) -> Solution:
        problem = options.read_one(document, overrides, plot)
        return solving.solve(problem, choice.start(problem), effort=effort, at_most=at_most)

    def summarise(document: Document) -> Summary:
        solution = solved(document)
        data = json_objects.solution_json(solution, document.source)
        return Summary(
            data,
            lambda: view_of(solution).fleet_cells(),
            lambda: csv_rows.summary_row(data, solution.problem.terms.step),
        )

    queue = ProblemQueue(sources)
    may_stream = form == "json" and not plot and choice.source != "-"
    document = None if may_stream else queue.only_document()
    if document is None:
        if plot:
            raise click.UsageError("--plot takes one problem")
        if choice.source == "-":
            raise click.UsageError("a first policy from standard input takes one problem")
        columns = Columns(["Cost", "Wait if new", "Revise"], [-19, 11], csv_rows.summary_row({}, 1))
        queue.run(form, summarise, columns, overrides, csv_rows.LIMITS if at_most else ())
        return
    from qcontrol.output.pages.solution import solution_page

    with progress("Solving"):
        solution = solved(document)
        if plot:
            _draw(solution, plot)
    data = json_objects.solution_json(solution, document.source)
    show(
        form,
        data,
        partial(solution_page, solution, with_start=choice.is_given),
        csv_rows.state_rows,
    )


def _draw(solution: Solution, path: str) -> None:
    from qcontrol.output.plots.figure import save_plot
    from qcontrol.output.plots.solution import draw_solution

    warn(save_plot(path, lambda figure: draw_solution(figure, solution)))
