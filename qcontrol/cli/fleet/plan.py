"""The command `qcontrol plan`."""

from dataclasses import replace

import click

from qcontrol.cli import amounts, completion, options
from qcontrol.cli.fleet.logs import drop_improvements_option, log_options
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit, emit_page, progress, remark, tell, warn
from qcontrol.fleet.logs.log import DOUBTFUL_UNITS
from qcontrol.fleet.logs.output.page import account_lines
from qcontrol.fleet.logs.reading.for_problem import for_problem
from qcontrol.fleet.logs.reading.log import read_log
from qcontrol.fleet.logs.reading.records_file import describe
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.fleet.logs.unfitted import LogTerms
from qcontrol.fleet.planning import plan as planning
from qcontrol.fleet.planning.budget.highs import require_solver
from qcontrol.fleet.planning.caps import NO_CAP
from qcontrol.fleet.planning.output.json_csv import plan_csv, plan_json
from qcontrol.fleet.planning.output.page import plan_page
from qcontrol.fleet.planning.output.saving import checked_kind, plan_files
from qcontrol.fleet.planning.request import EVER, LEAST
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.numerals import parse_number
from qcontrol.output.files import spare_inputs, write_all
from qcontrol.output.typesetting import PAGE_FORMS
from qcontrol.reading.documents.stream import documents
from qcontrol.time.units import quantity, split_unit

_Caps = tuple[list[float] | str, list[str]]  # with any warning


def _caps(context: click.Context, option: click.Parameter, text: str | None) -> _Caps:
    if text is None or text == NO_CAP:
        return [], []
    listed, unit = split_unit(text)
    caps, warnings = amounts.budget(context, option, listed)
    return f"{','.join(map(repr, caps))} {unit}" if unit else caps, warnings


def _budget(context: click.Context, option: click.Parameter, text: str | None) -> _Caps | None:
    """None asks for the least."""
    return None if text == LEAST else _caps(context, option, text)


def _versus(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[_Caps]:
    return [_caps(context, option, text) for text in texts]


def _lasts(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    if text is None or text == EVER or quantity(text):
        return text
    if not text.isdecimal():
        raise click.BadParameter(f"give a number of periods, or {EVER}")
    return int(text)


def _horizon(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    if text is None or quantity(text):
        return text
    if not (text.isdecimal() and 1 <= float(text) <= MAX_HORIZON):
        raise click.BadParameter(f"give 1 to {MAX_HORIZON:,} periods, or a time such as '10 years'")
    return int(text)


def _shares(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    shares = {}
    for state, text in options.limits(context, option, texts).items():
        if (share := parse_number(text)) is None:
            raise click.BadParameter("write STATE=SHARE, as in poor=5%")
        shares[state] = share
    return shares


def _outputs(
    context: click.Context, option: click.Parameter, paths: tuple[str, ...]
) -> tuple[str, ...]:
    """Fail before the work rather than after it."""
    for path in paths:
        checked_kind(path)
        options.checked_output(context, option, path)
    return paths


@click.command(cls=options.InSections)
@options.problem_argument
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, shell_complete=completion.files)
@click.option(
    "--today", metavar="TIME", help="By default the date, or the last time of a log in numbers."
)
@click.option(
    "--horizon",
    callback=_horizon,
    metavar="N",
    help="The periods to forecast (20), or a time such as '10 years'.",
)
@click.option(
    "--budget",
    callback=_budget,
    metavar="X[,X...]",
    help="A cap on each period's spending, or '6000 per year'; the last holds on. Or least.",
)
@click.option(
    "--budget-lasts",
    callback=_lasts,
    metavar="N|ever",
    help="The periods that have a cap; by default the horizon.",
)
@click.option(
    "--outside-budget",
    multiple=True,
    metavar="WHAT",
    help="Inspection, revision or a treatment is paid from elsewhere. Repeatable.",
)
@click.option(
    "--versus",
    multiple=True,
    callback=_versus,
    metavar="X[,X...]",
    help="Another budget to compare, or none. Repeatable.",
)
@click.option(
    "--at-most",
    multiple=True,
    callback=_shares,
    metavar="STATE=SHARE",
    help="A target for the share in this state or worse. Repeatable.",
)
@click.option("--starting", metavar="TIME", help="From when the targets hold (the next period).")
@click.option(
    "--leave-out",
    multiple=True,
    type=click.Choice(DOUBTFUL_UNITS),
    help="Units without a finding, or those that may no longer exist. Repeatable.",
)
@click.option("--size", metavar="COLUMN", help="Multiplies all of a unit's costs.")
@click.option(
    "--show", multiple=True, metavar="COLUMN", help="Carry this column into the list. Repeatable."
)
@log_options
@drop_improvements_option
@common_options()
@click.option(
    "--output",
    "outputs",
    multiple=True,
    callback=_outputs,
    metavar="FILE",
    shell_complete=completion.files,
    help="Also write .xlsx for the crew, or .html for the board. Repeatable.",
)
@options.plot_option
def plan(
    source: str,
    logs: tuple[str, ...],
    today: str | None,
    horizon: int | str | None,
    budget: _Caps | None,
    budget_lasts: int | str | None,
    outside_budget: tuple[str, ...],
    versus: list[_Caps],
    at_most: dict[str, float],
    starting: str | None,
    leave_out: tuple[str, ...],
    size: str | None,
    show: tuple[str, ...],
    spec: LogSpec,
    drop_improvements: bool,
    overrides: Settings,
    form: str,
    outputs: tuple[str, ...],
    plot: str | None,
) -> None:
    """The list of jobs for a fleet, with a forecast and a budget.

    LOG is read as by fit; --since and --drop-improvements concern the fit alone. With --by,
    PROBLEM is the fleet that fit --by wrote.

    \b
    Examples:
      qcontrol fit log.csv --problem costs.yaml | qcontrol plan - log.csv --budget 25000
      qcontrol plan deck.yaml log.csv --budget 25000 --versus 30000 --output plan.html
      qcontrol plan deck.yaml log.csv --at-most poor=5% --starting 2031 --budget least
    """
    options.one_stdin(source, *logs)
    budgets = [budget or ([], []), *versus]
    if budget is None or at_most or any(caps for caps, _ in budgets):
        require_solver("--at-most" if at_most else "--budget")
    written = [plot, *outputs]
    problems = [options.read_one(document, overrides, *written) for document in documents(source)]
    terms = LogTerms.of(*problems)
    span = spec.period if terms.is_continuous else None
    spec = for_problem(spec, terms)
    if span and terms.timescale.period.time_unit:  # the log's numbers stay in that unit
        asked = spec.asked_period()
        span = span if asked and asked.is_multiple else None
        spec = replace(spec, period=None)
    spec = replace(spec, states=terms.with_readings, size=size, show=tuple(dict.fromkeys(show)))
    description = describe(logs, spec)
    for path in written:
        spare_inputs(path, description.paths)
    with progress("Reading") as update:
        log = read_log(description, update)
    with progress("Planning"):
        result = planning.plan(
            problems,
            log,
            today=today,
            horizon=horizon,
            budget="least" if budget is None else budget[0],
            budget_lasts=budget_lasts,
            outside_budget=outside_budget,
            versus=[caps for caps, _ in versus],
            at_most=at_most,
            starting=starting,
            span=span,
            leave_out=leave_out,
            progress=lambda steps, _: remark(f"step {steps:,.0f}"),
        )
    doubts = [text for _, texts in budgets for text in texts]
    result = replace(result, warnings=(*doubts, *result.warnings))
    with progress("Writing") as update:
        files = plan_files(result, outputs, update)
    if plot:
        from qcontrol.fleet.planning.output.plot import draw_plan
        from qcontrol.output.plots.figure import plot_file

        files[plot], lacking = plot_file(plot, lambda figure: draw_plan(figure, result))
        warn(lacking)
    write_all(files)
    if form in PAGE_FORMS:
        emit_page(plan_page(result, form), form)
    else:
        for piece in plan_json(result) if form == "json" else plan_csv(result):
            emit(piece, is_data=True)
    tell(account_lines(log, is_brief=True))
    warn(result.warnings)
