"""Lines with columns of a fixed width."""

from collections.abc import Sequence

from rich.cells import cell_len

from qcontrol.errors import visible


def padded(cells: Sequence[str], widths: Sequence[int]) -> str:
    """A negative width aligns right. The last cell is not padded, and no cell is ever cut."""
    pairs = zip(map(visible, cells), [*widths[: len(cells) - 1], 0], strict=True)
    parts = [aligned(cell, abs(width), "r" if width < 0 else "l") for cell, width in pairs]
    return "  ".join(parts).rstrip() + "\n"


def aligned(cell: str, width: int, side: str) -> str:
    fill = " " * (width - cell_len(cell))
    return fill + cell if side == "r" else cell + fill
