"""The options of the commands that read a log."""

import functools
from typing import Any

import click

from qcontrol.cli.amounts import numbers
from qcontrol.cli.options import Command, with_options
from qcontrol.fleet.logs.log import REPEAT_RULES, SIDES_OF_A_CUT
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.time.clock import DATE_ORDERS


def _codes(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    return [code.strip() for text in texts for code in text.split(",")]


def _column(name: str, meaning: str, default: str | None = None) -> Any:
    return click.option(name, default=default, metavar="COLUMN", help=meaning)


_OPTIONS = {
    "unit": click.option(
        "--unit",
        default=["unit"],
        multiple=True,
        metavar="COLUMN",
        help="The column that names the machine. Repeatable.",
    ),
    "time": _column("--time", "The column of periods or dates.", "time"),
    "state": _column("--state", "The column of observed states.", "state"),
    "revised": _column("--revised", "The column that says yes if a revision followed."),
    "work": _column("--work", "The column that says what was done: revise, or a treatment."),
    "method": _column("--method", "The column that says which inspection gave the reading."),
    "period": click.option(
        "--period", metavar="LENGTH", help="What the times count: month, hour, '500 hours'."
    ),
    "meter_restarts": click.option(
        "--meter-restarts", is_flag=True, help="The times start again at each renewal."
    ),
    "date_order": click.option(
        "--date-order", type=click.Choice(DATE_ORDERS), help="How to read a date like 03/04/2024."
    ),
    "date_format": click.option(
        "--date-format", metavar="FORMAT", help="Any other way to write a date, as in %m%y."
    ),
    "missing": click.option(
        "--missing",
        multiple=True,
        callback=_codes,
        metavar="A,B,...",
        help="More codes for no observation.",
    ),
    "sheet": click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    "separator": click.option("--separator", metavar="CHARACTER", help="What separates the cells."),
    "wide": click.option(
        "--wide", is_flag=True, help="A row for each unit, a column for each time."
    ),
    "before": _column("--before", "A row for each pair of findings: the first."),
    "after": _column("--after", "The second finding of a pair."),
    "gap": click.option("--gap", metavar="N", help="The periods between them, or their column."),
    "age": _column("--age", "The unit was new this long before."),
    "event": _column("--event", "With --age: whether it failed then, as 1 or 0, or F or S."),
    "entry": _column("--entry", "With --age: the age at which it came under watch."),
    "count": _column("--count", "The row stands for so many units. Not for plan."),
    "built": click.option(
        "--built",
        multiple=True,
        metavar="COLUMN",
        help="The unit was new at this time. Repeatable.",
    ),
    "bands": click.option(
        "--bands", callback=numbers, metavar="85,70,60", help="Cut a score into states, best first."
    ),
    "on_cut": click.option(
        "--on-cut",
        type=click.Choice(SIDES_OF_A_CUT),
        help="Where a score that equals a cut belongs (better).",
    ),
    "by": _column("--by", "Split the units into groups."),
    "repeats": click.option(
        "--repeats", type=click.Choice(REPEAT_RULES), help="What counts of findings at one time."
    ),
    "since": click.option("--since", metavar="TIME", help="Fit only the wear from then on."),
    "until": click.option("--until", metavar="TIME", help="Every unit ran until then."),
    "stays_failed": click.option(
        "--stays-failed", is_flag=True, help="A failed unit is not renewed."
    ),
}

drop_improvements_option = click.option(
    "--drop-improvements",
    is_flag=True,
    help="Fit without the pairs that improved without recorded work.",
)


def log_options(command: Command) -> Command:
    """All of them as `spec`, which the command completes with the states."""

    @functools.wraps(command)
    def with_spec(**others: Any) -> None:
        spec = LogSpec(**{name: others.pop(name) for name in _OPTIONS})
        command(spec=spec, **others)

    return with_options(with_spec, *_OPTIONS.values())
