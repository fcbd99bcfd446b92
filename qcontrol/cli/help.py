"""--help: each command's options under headings, by what they are for."""

from collections.abc import Iterable, Mapping

import click

_Sections = Mapping[str, str]  # for each heading, its flags in order

_ONE_MACHINE = {
    "The question": "--at-most --why --detail --vary --periods --horizon --seed --set",
    "A policy of your own": "--start --policy --every --revise-at --inspection",
    "The output": "--format --json --plot",
    "How far to search": "--gap --max-steps --time-limit",
}
_LOG = {
    "The log's columns": "--unit --time --state --revised --work --method --built --by",
    "Its times": "--period --date-order --date-format --meter-restarts",
    "Its findings": "--bands --on-cut --missing --repeats --stays-failed",
    "Ages and life tables": "--age --event --entry --count",
    "Other shapes of table": "--wide --before --after --gap --sheet --separator",
}
_MACHINE_TO_FIT = {"The machine": "--problem --states --failure --set"}
_FIT = {
    **_LOG,
    "The time that was watched": "--since --until",
    "The model of wear": "--law --shape --continuous --rates --max-step",
    "Flaws in the ratings": "--misread --thin --allow-improvement --drop-improvements",
    "How sure it is": "--bootstrap --seed",
    "The output": "--output --format --json --plot",
}
_FLEET = {
    "fit": {**_MACHINE_TO_FIT, **_FIT},
    "backtest": {"The test": "--from --horizon", **_MACHINE_TO_FIT, **_FIT},
    "plan": {
        "The forecast": "--today --horizon --set",
        "The budget": "--budget --budget-lasts --outside-budget --versus",
        "Targets": "--at-most --starting",
        "The units": "--size --show --leave-out",
        "The output": "--output --format --json --plot",
        **_LOG,
        "As in the fit": "--until --since --drop-improvements",
    },
}
_OTHERS = "Other options"


def write_options(context: click.Context, formatter: click.HelpFormatter) -> None:
    command = context.command
    sections: _Sections = _FLEET.get(command.name or "", _ONE_MACHINE)
    parameters = command.get_params(context)
    left = {each.opts[0]: each for each in parameters if isinstance(each, click.Option)}
    for heading, flags in sections.items():
        own = [left.pop(flag) for flag in flags.split() if flag in left]
        _write_section(heading, own, context, formatter)
    _write_section(_OTHERS, left.values(), context, formatter)


def _write_section(
    heading: str,
    options: Iterable[click.Option],
    context: click.Context,
    formatter: click.HelpFormatter,
) -> None:
    rows = [row for option in options if (row := option.get_help_record(context))]
    if rows:
        with formatter.section(heading):
            formatter.write_dl(rows, col_max=24)
