"""fit."""

from typing import TYPE_CHECKING, Any

import click

from qcontrol.cli import options
from qcontrol.cli.options import Settings, common_options
from qcontrol.cli.streams import emit, json_text, progress, tell, warn
from qcontrol.model.log import DATE_ORDERS, PERIOD_DAYS
from qcontrol.output import csv_rows, records
from qcontrol.reading.draft import Draft
from qcontrol.reading.problem import read_draft
from qcontrol.reading.stream import only_document

if TYPE_CHECKING:
    from qcontrol.analysis.fitting import Fit


@click.command()
@click.argument("source", metavar="LOG")
@click.option(
    "--problem", metavar="PROBLEM", help="A problem file, which may lack its transitions."
)
@click.option(
    "--states", metavar="A,B,...", help="The states, best first, if there is no problem file."
)
@click.option(
    "--failure", metavar="STATE", help="With --states: the state that is a visible failure."
)
@click.option("--unit", default="unit", metavar="COLUMN", help="The column that names the machine.")
@click.option("--time", default="time", metavar="COLUMN", help="The column of periods or dates.")
@click.option("--state", default="state", metavar="COLUMN", help="The column of observed states.")
@click.option(
    "--revised", metavar="COLUMN", help="The column that says yes if a revision followed."
)
@click.option(
    "--period", type=click.Choice(list(PERIOD_DAYS)), help="The period, if the times are dates."
)
@click.option(
    "--date-order",
    type=click.Choice(DATE_ORDERS),
    help="How to read a date like 03/04/2024.",
)
@click.option(
    "--allow-improvement",
    is_flag=True,
    help="Fit unexplained improvements, rather than leave them out.",
)
@click.option(
    "--bootstrap",
    type=click.IntRange(1, 1_000_000),
    metavar="N",
    help="Add 95% intervals, from N resamples of the units.",
)
@options.seed_option
@click.option(
    "--output",
    metavar="FILE",
    callback=options.checked_output,
    help="Write here, whole or not at all.",
)
@common_options(default=None, extra_formats=("yaml",))
def fit(
    source: str,
    problem: str | None,
    states: str | None,
    allow_improvement: bool,
    bootstrap: int | None,
    seed: int,
    output: str | None,
    overrides: Settings,
    form: str | None,
    **log_options: Any,
) -> None:
    """Estimate the transitions from inspection records.

    LOG is a table with a row for each observation: unit, time, state, and optionally revised. With
    --problem the output is that problem, ready to solve; with --states it is the matrix.

    \b
    Examples:
      qcontrol fit log.csv --problem costs.yaml | qcontrol solve -
      qcontrol fit log.csv --states 9,8,7 --period year --format csv
    """
    from qcontrol.analysis import fitting
    from qcontrol.output import fit_output
    from qcontrol.output.files import write_whole
    from qcontrol.reading.log import load_log

    if (problem is None) == (states is None):
        raise click.UsageError("give either --problem or --states")
    if states is not None and (overrides or form == "yaml"):
        raise click.UsageError("--set and --format yaml need --problem")
    options.one_stdin(source, problem)
    draft = read_draft(only_document(problem), overrides, needs_matrix=False) if problem else None
    names = [name.strip() for name in (states or "").split(",")]
    if draft:
        names, log_options = list(draft.all_states), _with_problem(log_options, draft)
    with progress("Fitting") as update:
        given_rows = draft.given_rows() if draft else None
        result = fitting.fit(
            load_log(source, names, **log_options),
            draft.problem if draft else None,
            allow_improvement=allow_improvement,
            fallback_rows=given_rows,
            bootstrap=bootstrap or 0,
            seed=seed,
            progress=update,
        )
    is_csv_file = (output or "").lower().endswith(".csv")
    form = form or ("yaml" if draft else "csv" if is_csv_file else "table")
    text = _text(result, draft, form, to_file=output not in (None, "-"))
    tell(fit_output.summary(result))
    if result.bootstrap and form in ("yaml", "csv"):
        tell(fit_output.interval_lines(result))
    warn(result.warnings)
    if output is None or output == "-":
        emit(text)
    else:
        write_whole(output, text.encode(errors="backslashreplace"))


def _with_problem(log_options: dict[str, Any], draft: Draft) -> dict[str, Any]:
    """The problem names the failure, and perhaps the period."""
    if log_options["failure"] is not None:
        raise click.UsageError("--failure goes with --states; a problem file names its own")
    own = draft.arguments.get("period", "").lower().removesuffix("s")
    period = own if own in PERIOD_DAYS else log_options["period"]
    if log_options["period"] not in (None, period):
        message = f"the costs are per {own}, but --period is {log_options['period']}"
        raise draft.fields.stop(message, "use the same period for both", ("period",))
    failure = None if draft.layout.failure is None else draft.all_states[-1]
    return log_options | {"period": period, "failure": failure}


def _text(result: "Fit", draft: Draft | None, form: str, to_file: bool) -> str:
    from qcontrol.output import fit_output

    record = records.fit_record(result)
    if form == "json":
        return json_text(record, to_file)
    if form == "csv":
        return csv_rows.matrix_csv(record)
    if draft and form == "yaml":
        return fit_output.completed_problem(result, draft)
    return fit_output.matrix_page(result, plain=to_file)
