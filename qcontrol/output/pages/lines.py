"""Tables that are written a row at a time, and so have columns of a fixed width."""

from collections.abc import Sequence

from rich.cells import cell_len

from qcontrol.errors import visible


def padded(cells: Sequence[str], widths: Sequence[int]) -> str:
    """A negative width aligns right. The last cell is not padded, and no cell is ever cut."""
    parts = []
    for cell, width in zip(map(visible, cells), [*widths[: len(cells) - 1], 0], strict=True):
        fill = " " * (abs(width) - cell_len(cell))
        parts.append(fill + cell if width < 0 else cell + fill)
    return "  ".join(parts).rstrip() + "\n"
