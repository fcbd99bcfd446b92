"""The options that several commands share, and what they mean."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from qcontrol.analysis.solver_choice import solver_for
from qcontrol.analysis.solvers import DEFAULT_GAP, Effort
from qcontrol.cli import completion, sentences
from qcontrol.cli.streams import remark, warn
from qcontrol.errors import Place, error, missing_extra
from qcontrol.model.problem import Problem
from qcontrol.model.strategies.policy import Policy
from qcontrol.numerals import gap_text, parse_number
from qcontrol.output.typesetting import TERMINAL, TO_PASTE
from qcontrol.reading.documents.document import Document
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems.problem import read_draft
from qcontrol.time.units import quantity

if TYPE_CHECKING:
    from pathlib import Path

    from qcontrol.model.strategies.chart import Chart

Command = Callable[..., None]
Settings = dict[str, str]

problem_argument = click.argument("source", metavar="PROBLEM", shell_complete=completion.files)
problems_argument = click.argument(
    "sources", metavar="PROBLEM...", nargs=-1, required=True, shell_complete=completion.files
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=1,
    show_default=True,
    metavar="S",
    help="The same seed gives the same draws.",
)


class InSections(click.Command):
    """A command with so many options that its --help groups them."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from qcontrol.cli.help import write_options

        write_options(ctx, formatter)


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


def limits(_: click.Context, __: click.Parameter, texts: Iterable[str]) -> Settings:
    """--at-most, whose state may have an equals sign in its name."""
    values: Settings = {}
    for text in texts:
        state, _sign, value = (part.strip() for part in text.rpartition("="))
        if not state or (parse_number(value) is None and quantity(value) is None):
            raise click.BadParameter("write STATE=SHARE, as in poor=5%")
        if state in values:
            raise click.BadParameter(f"'{state}' has two targets")
        values[state] = value
    return values


def common_options(
    default: str | None = TERMINAL, extra_formats: tuple[str, ...] = ()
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
            type=click.Choice([TERMINAL, "json", "csv", *TO_PASTE, *extra_formats]),
            help=f"How to write the result. The default is {default or 'by what is given'}.",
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
    from pathlib import Path  # slow to import, and most commands write no file

    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter("the file name must end in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise missing_extra("--plot", "plot", "matplotlib")
    return checked_output(_, __, path)


def checked_output(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is None:
        return None
    from pathlib import Path

    if not Path(path).parent.is_dir():
        raise error("cannot write the file: its folder does not exist", "", Place(path))
    return path


plot_option = click.option(
    "--plot",
    metavar="FILE",
    callback=_checked_plot,
    shell_complete=completion.files,
    help="Also draw a picture: PNG, SVG or PDF.",
)


def with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def time_option(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    """What it comes to depends on the problem, which is read later."""
    if text is not None and quantity(text) is None and not re.fullmatch(r"\s*[-+]?\d+\s*", text):
        raise click.BadParameter("give a whole number of periods, or a time such as '3 months'")
    return text


def length_option(
    context: click.Context, option: click.Parameter, text: str | None
) -> float | str | None:
    """Periods of a log, which need not be whole; or a time with a unit."""
    if text is None or quantity(text):
        return text
    periods = click.FLOAT(text, option, context)
    if periods <= 0:
        raise click.BadParameter("give a number of periods above 0, or a time such as '5 years'")
    return periods


def _share(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    share = None if text is None else parse_number(text)
    if text is not None and (share is None or not 0 <= share < 1):
        raise click.BadParameter("write a share under 100%, such as 0.1% or 0.001")
    return share


def effort_options(command: Command) -> Command:
    """--gap, --max-steps and --time-limit as `effort`."""

    @functools.wraps(command)
    def with_effort(
        gap: float | None, max_steps: int | None, time_limit: float | None, **others: Any
    ) -> None:
        effort = Effort(
            DEFAULT_GAP if gap is None else gap,
            max_steps,
            time_limit,
            on_round=lambda latest: remark(f"gap {gap_text(latest.gap)}"),
        )
        is_asked = any(option is not None for option in (gap, max_steps, time_limit))
        click.get_current_context().meta["asks_effort"] = is_asked
        command(effort=effort, **others)

    return with_options(
        with_effort,
        click.option(
            "--gap", callback=_share, metavar="SHARE", help="For a chart: stop at this gap (0.1%)."
        ),
        click.option(
            "--max-steps",
            type=click.IntRange(min=1),
            metavar="N",
            help="For a chart: at most N steps.",
        ),
        click.option(
            "--time-limit",
            type=click.FloatRange(min=0),
            metavar="SECONDS",
            help="For a chart: stop searching then.",
        ),
    )


def read_one(
    source: str | Document, overrides: Mapping[str, object], *written: str | None
) -> Problem:
    """The problem of a command that takes one, if the files to be `written` spare all it reads."""
    document = only_document(source) if isinstance(source, str) else source
    draft = read_draft(document, overrides)
    problem = draft.problem()
    _spare([source if isinstance(source, str) else document.source, *draft.tables], *written)
    asks_effort = click.get_current_context().meta.pop("asks_effort", False)
    if asks_effort and solver_for(problem).is_exact:
        warn([sentences.IDLE_EFFORT])
    return problem


def _spare(inputs: "list[str | Path]", *written: str | None) -> None:
    for path in filter(None, written):
        from qcontrol.output.files import spare_inputs

        spare_inputs(path, inputs)


class PolicyChoice(NamedTuple):
    source: str | None
    every: str | None
    revise_at: tuple[str, ...]
    inspection: str | None

    @property
    def is_given(self) -> bool:
        return self.source is not None or self.every is not None

    def policy(self, problem: Problem) -> "Policy | Chart | None":
        if self.source is not None:
            from qcontrol.reading.problems.policy import load_policy

            return load_policy(self.source, problem)
        if self.every is None:
            return None
        strategy: Policy | Chart = solver_for(problem).every(
            problem, self.every, self.revise_at, self.inspection
        )
        return strategy

    def start(self, problem: Problem) -> Policy | None:
        """As the first policy of the iteration."""
        if self.is_given and not solver_for(problem).is_exact:
            warn([sentences.IDLE_START_FOR_CHART])
            return None
        policy = self.policy(problem)
        return policy if isinstance(policy, Policy) else None


def _revise_at(
    _: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> tuple[str, ...]:
    """Only limits are repeatable."""
    if len(texts) < 2 or any(text.lstrip().startswith(("<", ">")) for text in texts):
        return texts
    warn([sentences.option_repeated(option.opts[0])])
    return texts[-1:]


def policy_options(command: Command) -> Command:
    """--policy, --every, --revise-at and --inspection as `choice`."""
    return _with_choice(command, ["--policy"], "A policy file, or -, as solve --json writes it.")


def start_options(command: Command) -> Command:
    """The same, for a first policy."""
    meaning = "A first policy: a file, or -. Or type one with --every."
    return _with_choice(command, ["--start", "--policy"], meaning)


def _with_choice(command: Command, file_flags: list[str], file_help: str) -> Command:
    @functools.wraps(command)
    def with_choice(**others: Any) -> None:
        choice = PolicyChoice(*map(others.pop, ("policy", "every", "revise_at", "inspection")))
        has_rule = bool(choice.revise_at) or choice.inspection is not None
        if choice.source is not None and (choice.every is not None or has_rule):
            raise click.UsageError(f"give either {file_flags[0]}, or --every with --revise-at")
        if choice.every is None and has_rule:
            raise click.UsageError("--revise-at and --inspection need --every")
        if choice.source is not None:
            problems = others["sources"] if "sources" in others else [others["source"]]
            one_stdin(*problems, choice.source)
            _spare([choice.source], others.get("plot"))
        command(choice=choice, **others)

    return with_options(
        with_choice,
        click.option(
            *file_flags, "policy", metavar="POLICY", help=file_help, shell_complete=completion.files
        ),
        click.option(
            "--every",
            callback=time_option,
            metavar="N",
            help='Inspect every N periods, or every "3 months".',
        ),
        click.option(
            "--revise-at",
            multiple=True,
            callback=_revise_at,
            metavar="STATE",
            help="With --every: revise this state or reading, and all worse. For a sample's mean, "
            "also '<497' and '>503'.",
        ),
        click.option(
            "--inspection", metavar="NAME", help="With --every: the method, if there are several."
        ),
    )


def one_stdin(*sources: str | None) -> None:
    if sources.count("-") > 1:
        raise click.UsageError("only one file can come from standard input")
