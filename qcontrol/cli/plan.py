"""The command `qcontrol plan`."""

from dataclasses import replace

import click

from qcontrol.cli import amounts, options
from qcontrol.cli.logs import drop_improvements_option, log_options, period_for, with_names_of
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit, progress, tell, warn
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.output.files import spare_inputs
from qcontrol.output.pages.accounts import account_lines
from qcontrol.output.pages.plan import plan_page
from qcontrol.output.records.plan import plan_csv, plan_json
from qcontrol.planning import today as planning
from qcontrol.planning.fleet import log_states
from qcontrol.planning.highs import require_solver
from qcontrol.reading.documents.stream import documents
from qcontrol.reading.logs.log import read_log
from qcontrol.reading.logs.records_file import describe
from qcontrol.reading.logs.spec import LogSpec


@click.command()
@options.problem_argument
@click.argument("logs", metavar="LOG...", nargs=-1, required=True)
@click.option(
    "--today", metavar="TIME", help="By default the date, or the last time of a log in numbers."
)
@click.option(
    "--horizon",
    type=click.IntRange(1, MAX_HORIZON),
    metavar="N",
    help="The periods to forecast (20).",
)
@click.option(
    "--budget",
    callback=amounts.budget,
    metavar="X[,X...]",
    help="A cap on each period's spending; the last holds for the rest.",
)
@click.option("--size", metavar="COLUMN", help="Multiplies all of a unit's costs.")
@click.option(
    "--show", multiple=True, metavar="COLUMN", help="Carry this column into the list. Repeatable."
)
@log_options
@drop_improvements_option
@common_options()
@options.plot_option
def plan(
    source: str,
    logs: tuple[str, ...],
    today: str | None,
    horizon: int | None,
    budget: tuple[list[float], list[str]],
    size: str | None,
    show: tuple[str, ...],
    spec: LogSpec,
    drop_improvements: bool,
    overrides: Settings,
    form: str,
    plot: str | None,
) -> None:
    """The work list for a fleet, with a forecast and a budget.

    LOG is read as by fit; --since and --drop-improvements concern the fit alone. With --by,
    PROBLEM is the fleet that fit --by wrote.

    \b
    Examples:
      qcontrol plan deck.yaml log.csv --format csv > work.csv
      qcontrol fit log.csv --problem costs.yaml | qcontrol plan - log.csv --budget 25000
    """
    options.one_stdin(source, *logs)
    caps, doubts = budget
    if caps:
        require_solver()
    problems = [options.read_one(document, overrides, plot) for document in documents(source)]
    first = problems[0]
    spec = replace(
        spec,
        states=log_states(first),
        failure=None if first.repair_cost is None else first.failure_state,
        period=period_for(first.period, spec.period),
        size=size,
        show=tuple(dict.fromkeys(show)),
    )
    treatments = [treatment for problem in problems for treatment in problem.treatments]
    description = describe(logs, with_names_of(spec, first.states, treatments, first.methods))
    spare_inputs(plot, description.paths)
    with progress("Reading") as update:
        log = read_log(description, update)
    with progress("Planning"):
        periods = horizon or max(20, len(caps))
        result = planning.plan(problems, log, today=today, horizon=periods, budget=caps)
    result = replace(result, warnings=(*doubts, *result.warnings))
    if plot:
        from qcontrol.output.plots.figure import save_plot
        from qcontrol.output.plots.records import draw_plan

        warn(save_plot(plot, lambda figure: draw_plan(figure, result)))
    if form == "table":
        emit(plan_page(result))
    else:
        for piece in plan_json(result) if form == "json" else plan_csv(result):
            emit(piece, is_data=True)
    tell(account_lines(log, is_brief=True))
    warn(result.warnings)
