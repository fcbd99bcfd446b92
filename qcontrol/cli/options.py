"""The options that several commands share, and what they mean."""

import functools
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from qcontrol.cli.streams import emit, json_text, warn
from qcontrol.errors import Place, error, missing_extra
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.output.csv_rows import with_header
from qcontrol.output.records import Record

Command = Callable[..., None]
Settings = dict[str, str]

problem_argument = click.argument("source", metavar="PROBLEM")
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=1,
    show_default=True,
    metavar="S",
    help="The same seed gives the same draws.",
)


def key_values(_: click.Context, option: click.Parameter, items: Iterable[str]) -> Settings:
    settings: Settings = {}
    for item in items:
        key, equals, value = item.partition("=")
        if not (key.strip() and equals):
            raise click.BadParameter(f"{item!r} is not of the form {option.metavar}")
        if settings.pop(key.strip(), None) is not None and option.name == "variations":
            raise click.BadParameter(f"{key!r} is varied twice")
        settings[key.strip()] = value
    return settings


def common_options(
    default: str | None = "table", extra_formats: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """--set as `overrides`, and --format or --json as `form`."""

    def decorate(command: Command) -> Command:
        @click.option(
            "--set",
            "overrides",
            metavar="KEY=VALUE",
            multiple=True,
            callback=key_values,
            help="Override the file, as in J=20 or states.poor.revision_cost=900. Repeatable.",
        )
        @click.option(
            "--format",
            "form",
            type=click.Choice(["table", "json", "csv", *extra_formats]),
            help="How to write the result." + " The default is table." * bool(default),
        )
        @click.option("--json", "as_json", is_flag=True, help="Short for --format json.")
        @functools.wraps(command)
        def with_form(form: str | None, as_json: bool, **others: Any) -> None:
            if as_json and form not in (None, "json"):
                raise click.UsageError(f"--json and --format {form} contradict each other")
            command(form="json" if as_json else form or default, **others)

        return with_form

    return decorate


def _checked_plot(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    """Fail before the work rather than after it."""
    if path is None:
        return None
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter("the file name must end in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise missing_extra("--plot", "plot", "matplotlib")
    return checked_output(_, __, path)


def checked_output(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None and not Path(path).parent.is_dir():
        raise error("cannot write the file: its folder does not exist", "", Place(path))
    return path


plot_option = click.option(
    "--plot", metavar="FILE", callback=_checked_plot, help="Also draw a picture: PNG, SVG or PDF."
)


def policy_options(command: Command) -> Command:
    options = [
        click.option(
            "--policy",
            "policy_source",
            metavar="POLICY",
            help="A policy file, or -, as solve --json writes it.",
        ),
        click.option("--every", type=int, metavar="N", help="Inspect every N periods."),
        click.option(
            "--revise-at", metavar="STATE", help="With --every: revise this state and all worse."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def check_policy_options(
    source: str, policy_source: str | None, every: int | None, revise_at: str | None
) -> None:
    if policy_source is not None and (every, revise_at) != (None, None):
        raise click.UsageError("give either --policy, or --every with --revise-at")
    if revise_at is not None and every is None:
        raise click.UsageError("--revise-at needs --every")
    one_stdin(source, policy_source)


def chosen_policy(
    problem: Problem, policy_source: str | None, every: int | None, revise_at: str | None
) -> Policy | None:
    from qcontrol.reading.policy import load_policy

    if policy_source is not None:
        return load_policy(policy_source, problem)
    return None if every is None else Policy.every(problem, min(every, 1e300), revise_at)


def one_stdin(*sources: str | None) -> None:
    if sources.count("-") > 1:
        raise click.UsageError("only one file can come from standard input")


def show(
    form: str, record: Record, page: Callable[[], str], rows: Callable[[Record], list[Record]]
) -> None:
    """Write one result in the chosen format, and then its warnings."""
    if form == "csv":
        emit(with_header(rows(record)))
    else:
        emit(json_text(record) if form == "json" else page())
    warn(record["warnings"])
