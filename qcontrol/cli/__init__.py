"""The commands. Each reads, calls and prints, and imports only what it needs, when it runs."""

import os
import sys

import click

from qcontrol import __version__
from qcontrol.cli.analysing import compare, evaluate, simulate
from qcontrol.cli.fitting import fit
from qcontrol.cli.solving import check, example, solve, trace
from qcontrol.cli.streams import prepare_streams, report, whole_lines
from qcontrol.cli.sweeping import sweep
from qcontrol.errors import QcontrolError, error

_INTERRUPTED = 130


class _Commands(click.Group):
    """Turns every expected failure into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> None:
        prepare_streams()
        try:
            with whole_lines():
                super().invoke(ctx)
            return
        except QcontrolError as failure:
            report(failure)
        except MemoryError:
            report(error("out of memory", "use fewer states"))
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except OSError as failure:
            # Python flushes once more on exit, which must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(failure, BrokenPipeError):
                ctx.exit(0)
            report(error(f"cannot write the output: {failure.strerror}"))
        ctx.exit(1)


@click.group(
    cls=_Commands,
    commands=[solve, trace, check, example, evaluate, compare, simulate, sweep, fit],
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
