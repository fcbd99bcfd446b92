"""The command `qcontrol example`."""

from pathlib import Path

import click

from qcontrol.cli import completion
from qcontrol.cli.streams import emit, tell
from qcontrol.errors import Place, counted, error
from qcontrol.output.files import write_all
from qcontrol.output.typesetting.lines import padded
from qcontrol.reading import examples


def _names(_: click.Context, __: click.Parameter, typed: str) -> list[str]:
    return [name for name in examples.titles() if name.startswith(typed)]


@click.command()
@click.argument("name", required=False, shell_complete=_names)
@click.option(
    "--into",
    metavar="FOLDER",
    shell_complete=completion.folders,
    help="Write its files here. None is overwritten.",
)
def example(name: str | None, into: str | None) -> None:
    """Print a bundled problem; list them without NAME.

    \b
    Examples:
      qcontrol example bridge-deck > deck.yaml
      qcontrol example agency --into agency
    """
    if into is not None:
        if name is None:
            raise click.UsageError("--into needs a NAME")
        _write(examples.example_files(name), Path(into))
    elif name is None:
        emit("".join(padded(pair, [16]) for pair in examples.titles().items()))
    else:
        emit(examples.example(name), is_data=True)


def _write(files: list[Path], folder: Path) -> None:
    for file in files:
        if (folder / file.name).exists():
            raise error(
                "this file exists already", "choose another folder", Place(str(folder / file.name))
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        reason = (failure.strerror or str(failure)).lower()
        raise error(f"cannot make the folder: {reason}", "", Place(str(folder))) from None
    write_all({str(folder / file.name): file.read_bytes() for file in files})
    tell([f"Wrote {counted(len(files), 'file')} in '{folder}'."])
