"""solve, trace, check and example."""

import click

from qcontrol.cli import options
from qcontrol.cli.fleet import Columns, Fleet, Summary
from qcontrol.cli.options import Settings, common_options, show
from qcontrol.cli.streams import emit, progress, warn
from qcontrol.output import csv_rows, records, words
from qcontrol.reading.document import Document
from qcontrol.reading.problem import load, read_problem
from qcontrol.reading.text import source_name
from qcontrol.solver import iterate

_problems_argument = click.argument("sources", metavar="PROBLEM...", nargs=-1, required=True)


@click.command()
@_problems_argument
@common_options()
@options.plot_option
def solve(sources: tuple[str, ...], overrides: Settings, form: str, plot: str | None) -> None:
    """The optimal policy, its cost, and where the cost goes.

    Several files, a YAML stream or JSON Lines are a fleet: one result each, in order.

    \b
    Examples:
      qcontrol example tijms-1971 | qcontrol solve -
      qcontrol solve press.yaml --set J=20 --json
      qcontrol solve fleet/*.yaml --format csv
    """

    def summarise(document: Document) -> Summary:
        solution = iterate.solve(read_problem(document, overrides))
        record = records.solution_record(solution, document.source)
        return Summary(
            record,
            lambda: words.fleet_cells(solution),
            lambda: csv_rows.summary_row(record, solution.problem.paper_form),
        )

    fleet = Fleet(sources)
    document = fleet.only_document() if form != "json" or plot else None
    if document is None:
        if plot:
            raise click.UsageError("--plot takes one problem")
        columns = Columns(
            ["Cost", "Wait if new", "Revise"], [-10, 11], csv_rows.summary_row({}, False)
        )
        fleet.run(form, summarise, columns)
        return
    with progress("Solving"):
        solution = iterate.solve(read_problem(document, overrides))
        if plot:
            from qcontrol.analysis.evaluation import cost_by_first_interval
            from qcontrol.output import plots

            curve = cost_by_first_interval(solution)
            warn(plots.save_plot(plot, lambda figure: plots.draw_solution(figure, solution, curve)))

    def page() -> str:
        from qcontrol.output.solution_pages import solution_page

        return solution_page(solution)

    show(form, records.solution_record(solution, document.source), page, csv_rows.state_rows)


@click.command()
@options.problem_argument
@click.option(
    "--start", metavar="POLICY", help="A first policy other than the report's: a file, or -."
)
@click.option(
    "--detail", is_flag=True, help="Add the k- and t-functions, and what keeping and revising cost."
)
@common_options()
def trace(source: str, start: str | None, detail: bool, overrides: Settings, form: str) -> None:
    """Every iteration, as in the report's Tabel 1-3.

    \b
    Example:
      qcontrol example tijms-1971 | qcontrol trace - --detail
    """
    from qcontrol.output.trace_page import trace_page
    from qcontrol.solver import trace as tracing

    options.one_stdin(source, start)
    problem = load(source, overrides)
    with progress("Solving"):
        result = tracing.trace(problem, options.chosen_policy(problem, start, None, None))
    record = records.trace_record(result, source_name(source), detail)
    show(form, record, lambda: trace_page(result, detail), csv_rows.trace_rows)


@click.command()
@_problems_argument
@common_options()
def check(sources: tuple[str, ...], overrides: Settings, form: str) -> None:
    """Validate, and say what was understood.

    \b
    Example:
      qcontrol check deck.yaml
    """
    from qcontrol.output.problem_page import problem_page, problem_summary

    def summarise(document: Document) -> Summary:
        problem = read_problem(document, overrides)
        record = records.problem_record(problem, document.source)
        cells = [f"valid: {problem_summary(problem)}"]
        return Summary(record, lambda: cells, lambda: csv_rows.check_row(record))

    fleet = Fleet(sources)
    if form == "table" and (document := fleet.only_document()):
        problem = read_problem(document, overrides)
        emit(problem_page(problem, document.source))
        warn(problem.warnings)
    else:
        fleet.run(form, summarise, Columns(["Result"], [], csv_rows.check_row({"error": None})))


@click.command()
@click.argument("name", required=False)
def example(name: str | None) -> None:
    """Print a bundled problem; list them without NAME.

    \b
    Example:
      qcontrol example bridge-deck > deck.yaml
    """
    from qcontrol.output.lines import padded
    from qcontrol.reading import examples

    if name is None:
        emit("".join(padded(pair, [16]) for pair in examples.titles().items()))
    else:
        emit(examples.example(name))
