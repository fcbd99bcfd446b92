"""Markdown with pipe tables, as GitHub and pandoc read it."""

import re
from collections.abc import Sequence

from rich.cells import cell_len

from qcontrol.errors import visible
from qcontrol.output.typesetting.lines import aligned
from qcontrol.output.typesetting.page import Page

_MARKUP = re.compile(
    r"""
    [\\`*\[\]<>|&~$^@#]
    | (?<![^\W_])_           # after a letter or a digit, it cannot start an emphasis
    | (?<=-)- | (?<=\.)\.    # which would become a dash or an ellipsis
    | :(?=[^\s\d]) | (?<=www)\.  # an emoji, or a link
    """,
    re.VERBOSE,
)
# What comes before a mark that would make a line a list or the like.
_STARTS_A_BLOCK = re.compile(
    r"""^(
    \(?\w+(?=[.)](?:[ ]|$))  # the number in "1. " or "(a) "
    | (?=[-+=:%])            # nothing, if the mark comes first
    )""",
    re.VERBOSE,
)
_LINE_BREAK = "  \n"
_SHORTEST_RULE = 3


class MarkdownPage(Page):
    width = 120

    def _paragraph(self, lines: Sequence[str], bold: bool) -> str:
        texts = [_STARTS_A_BLOCK.sub(r"\1\\", _escaped(line.strip())) for line in lines]
        if bold and texts[0]:
            texts[0] = f"**{texts[0]}**"
        return _LINE_BREAK.join(texts)

    def _table(
        self, headings: Sequence[str], align: str, rows: list[Sequence[str]], bold: Sequence[bool]
    ) -> str:
        cells = [list(map(_cell, row)) for row in (headings, *rows)]
        # Padded, so that the source reads as a table too.
        widths = [
            max(_SHORTEST_RULE, *map(cell_len, column)) for column in zip(*cells, strict=True)
        ]
        lines = [list(map(aligned, row, widths, align)) for row in cells]
        lines.insert(1, list(map(_rule, widths, align)))
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", visible(text))


def _cell(text: str) -> str:
    indent = "&emsp;" if text.startswith(" ") else ""
    return indent + _escaped(text.strip())


def _rule(width: int, side: str) -> str:
    dashes = "-" * (width - 1)
    return f"{dashes}:" if side == "r" else f":{dashes}"
