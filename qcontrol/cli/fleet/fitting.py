"""What `fit` and `backtest` share: their options, the way from those to a log, and the output."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import click
from click.core import ParameterSource

from qcontrol.cli import completion, options, sentences
from qcontrol.cli.fleet.logs import drop_improvements_option, log_options
from qcontrol.cli.options import Command, Settings, with_options
from qcontrol.cli.streams import emit, progress, report, warn, warn_of_letters
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.fleet.fitting.file_to_fit import DraftToFit
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.logs.reading.for_problem import for_problem
from qcontrol.fleet.logs.reading.log import read_log
from qcontrol.fleet.logs.reading.records_file import StatesNeeded, describe, is_records_file
from qcontrol.fleet.logs.reading.spec import Description, LogSpec
from qcontrol.output.files import write_all
from qcontrol.output.typesetting import PLAIN, TERMINAL
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems.draft import ProblemDraft

_Result = TypeVar("_Result")
_EITHER = "give either --problem or --states"


def fit_options(bootstrap_help: str) -> Callable[[Command], Command]:
    """The log as `sources` and `spec`, and what is known of the model by the names of `fit`."""

    def decorate(command: Command) -> Command:
        return with_options(
            command,
            click.argument(
                "sources",
                metavar="LOG...",
                nargs=-1,
                required=True,
                shell_complete=completion.files,
            ),
            click.option(
                "--problem",
                metavar="PROBLEM",
                shell_complete=completion.files,
                help="A problem file, which may lack its transitions.",
            ),
            click.option(
                "--states",
                metavar="A,B,...",
                help="The states, best first, if there is no problem file.",
            ),
            click.option(
                "--failure",
                metavar="STATE",
                help="With --states: the state that is a visible failure.",
            ),
            log_options,
            drop_improvements_option,
            click.option(
                "--allow-improvement",
                is_flag=True,
                help="Units improve by themselves, rather than by unrecorded work.",
            ),
            click.option("--continuous", is_flag=True, help="Fit rates to the exact gaps."),
            click.option(
                "--rates", is_flag=True, help="As --continuous, and give the problem those rates."
            ),
            click.option(
                "--max-step",
                type=click.IntRange(min=1),
                metavar="K",
                help="Wear moves at most K states at a time.",
            ),
            click.option("--misread", is_flag=True, help="A rating may be one state off."),
            click.option(
                "--thin",
                callback=options.length_option,
                metavar="N",
                help="Use only ratings at least N periods apart.",
            ),
            click.option(
                "--bootstrap",
                type=click.IntRange(0, 1_000_000),
                default=0,
                metavar="N",
                help=bootstrap_help,
            ),
            options.seed_option,
            click.option(
                "--output",
                metavar="FILE",
                shell_complete=completion.files,
                callback=options.checked_output,
                help="Write here, whole or not at all.",
            ),
            options.plot_option,
        )

    return decorate


class Inputs(NamedTuple):
    """What is known before any table is read."""

    description: Description
    to_fit: DraftToFit | None

    @property
    def draft(self) -> ProblemDraft | None:
        return self.to_fit.draft if self.to_fit else None

    @property
    def has_laws(self) -> bool:
        return bool(self.draft and self.draft.laws)

    def log(self) -> Log:
        with progress("Reading") as update:
            return read_log(self.description, update)

    def read(self, assumptions: dict[str, Any]) -> tuple[Log, dict[str, Any]]:
        """The log, and the arguments of `fit` for it."""
        log = self.log()
        return log, assumptions | (self.to_fit.basis(log)._asdict() if self.to_fit else {})


def inputs_of(
    sources: tuple[str, ...],
    spec: LogSpec,
    overrides: Settings,
    assumptions: dict[str, Any],
) -> Inputs:
    """Also turns the `assumptions` from options into arguments of `fit`."""
    problem, states, failure = map(assumptions.pop, ("problem", "states", "failure"))
    may_have_events = spec.event is not None or any(map(is_records_file, sources))
    has_both = problem is not None and states is not None
    has_neither = problem is None and states is None
    if has_both or (has_neither and not may_have_events):  # events bring their own states
        raise click.UsageError(_EITHER)
    if problem is None and overrides:
        raise click.UsageError("--set needs --problem")
    if problem is not None and failure is not None:
        raise click.UsageError("--failure goes with --states; a problem file names its own")
    options.one_stdin(*sources, problem)
    has_seed = click.get_current_context().get_parameter_source("seed") != ParameterSource.DEFAULT
    if has_seed and not assumptions["bootstrap"]:
        warn([sentences.IDLE_SEED])

    if problem is None:
        names = [] if states is None else [name.strip() for name in states.split(",")]
        try:
            return Inputs(describe(sources, replace(spec, states=names, failure=failure)), None)
        except StatesNeeded:
            raise click.UsageError(_EITHER) from None
    is_continuous = assumptions["rates"] or assumptions.get("law") is not None
    to_fit = DraftToFit(only_document(problem), overrides, is_continuous, assumptions["misread"])
    return Inputs(describe(sources, for_problem(spec, to_fit.terms())), to_fit)


def for_each_group(log: Log, work: Callable[[Log], _Result]) -> Mapping[str | None, _Result]:
    """A group that fails is named, and the others go ahead."""
    if not log.groups:
        try:
            return {None: work(log)}
        except QcontrolError:
            warn(log.warnings)  # they may hold the cause
            raise
    results: dict[str | None, _Result] = {}
    for group, part in log.groups.items():
        try:
            results[group] = work(part)
        except QcontrolError as failure:
            place = Place(f"{log.source}, group {group}")
            report(QcontrolError(*(fault._replace(place=place) for fault in failure.faults)))
    if not results:
        click.get_current_context().exit(1)
    return results


def misnamed_output(named: str, asked: str, place: Place) -> QcontrolError:
    message = f"the name says {named}, but the format asked for is {asked}"
    return error(message, "rename the file, or leave out the format", place)


def page_form(form: str, output: str | None) -> str:
    """In a file, a table has no styles."""
    return PLAIN if form == TERMINAL and output is not None else form


def deliver(text: str, form: str, output: str | None, pictures: Mapping[str, bytes]) -> None:
    if output is None:
        write_all(pictures)
        emit(text, is_data=form != TERMINAL)
    else:
        write_all({**pictures, output: text.encode(errors="backslashreplace")})
    warn_of_letters(text, form)
