"""The commands. Each has a module, which reads, calls and prints, and is imported when it runs."""

import sys
from importlib import import_module
from typing import Any

import click

from qcontrol import __version__
from qcontrol.caller import on_command_line
from qcontrol.cli import sentences
from qcontrol.cli.streams import discard, prepare_streams, report, warn, whole_lines
from qcontrol.errors import QcontrolError, error, slip_of

_FLEET = "Commands for a fleet and its records"
_SECTIONS = {
    "Commands for one machine": ("solve", "trace", "evaluate", "compare", "simulate", "sweep"),
    _FLEET: ("fit", "backtest", "plan"),
    "Commands for problem files": ("example", "check", "schema"),
}
COMMANDS = [name for names in _SECTIONS.values() for name in names]
_INTERRUPTED = 130


def _command(name: str) -> click.Command:
    folder = "qcontrol.cli.fleet" if name in _SECTIONS[_FLEET] else "qcontrol.cli"
    command: click.Command = getattr(import_module(f"{folder}.{name}"), name)
    return command


def _repeated_options(
    command: click.Command, arguments: list[str], parent: click.Context
) -> list[str]:
    """Those that take one value, of which click drops all but the last without a word."""
    context = click.Context(command, parent, resilient_parsing=True)
    _, _, given = command.make_parser(context).parse_args(list(arguments))
    options = [each for each in command.params if isinstance(each, click.Option)]
    single = [option for option in options if not (option.multiple or option.is_flag)]
    return [option.opts[0] for option in single if given.count(option) > 1]


class _Commands(click.Group):
    """Turns every expected failure into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return _command(name) if name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in _SECTIONS.items():
            rows = [(name, _command(name).get_short_help_str(limit=70)) for name in names]
            with formatter.section(heading):
                formatter.write_dl(rows)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            repeated = _repeated_options(command, rest, ctx)
            warn(map(sentences.option_repeated, repeated))
        return name, command, rest

    def main(self, *arguments: Any, **options: Any) -> Any:
        prepare_streams()
        try:
            return super().main(*arguments, **options)
        except OSError as failure:  # here, so that --help and --version are covered too
            discard(sys.stdout)
            report(error(f"cannot write the output: {failure.strerror}"))
            sys.exit(1)

    def invoke(self, ctx: click.Context) -> None:
        try:
            with whole_lines(), on_command_line():
                super().invoke(ctx)
            return
        except QcontrolError as failure:
            report(failure)
        except click.NoSuchOption as failure:
            # Click offers any option that is alike, whatever it means.
            meant = slip_of(failure.option_name, failure.possibilities or ())
            offered = [meant] if meant else None
            raise click.NoSuchOption(failure.option_name, None, offered, failure.ctx) from None
        except MemoryError:
            report(error("out of memory", "use fewer states"))
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            discard(sys.stdout)
            ctx.exit(0)
        ctx.exit(1)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="qcontrol %(version)s")
def cli() -> None:
    """When to inspect a wearing machine, and when to overhaul it, for the least long-run cost.

    PROBLEM is a YAML or JSON file, or - for standard input.

    \b
    Example:
      qcontrol example bridge-deck > deck.yaml
      qcontrol solve deck.yaml
    """
