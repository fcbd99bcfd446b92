"""The command `qcontrol trace`."""

from functools import partial

import click

from qcontrol.analysis import solving
from qcontrol.analysis.solvers import Effort
from qcontrol.cli import options
from qcontrol.cli.options import Settings, common_options, show
from qcontrol.cli.streams import progress, warn
from qcontrol.model import sentences
from qcontrol.output.pages.trace import trace_page
from qcontrol.output.records import csv_rows, results
from qcontrol.reading.problems.policy import load_state_policy
from qcontrol.reading.text import source_name


@click.command()
@options.problem_argument
@click.option(
    "--start", metavar="POLICY", help="A first policy other than the report's: a file, or -."
)
@click.option(
    "--detail", is_flag=True, help="Add the k- and t-functions, and what keeping and revising cost."
)
@common_options()
@options.effort_options
def trace(
    source: str, start: str | None, detail: bool, overrides: Settings, form: str, effort: Effort
) -> None:
    """Every iteration, as in the report's Tabel 1-3.

    \b
    Example:
      qcontrol example tijms-1971 | qcontrol trace - --detail
    """
    options.one_stdin(source, start)
    problem = options.read_one(source, overrides)
    first = None
    if not solving.solver_for(problem).is_exact:
        warn([sentences.IDLE_FOR_CHART] if start or detail else [])
    elif start is not None:
        first = load_state_policy(start, problem)
    with progress("Solving"):
        result = solving.trace(problem, first, effort=effort)
    record = results.trace_record(result, source_name(source), detail)
    show(form, record, partial(trace_page, result, detail), csv_rows.trace_rows)
