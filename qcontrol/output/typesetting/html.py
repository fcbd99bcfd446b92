"""HTML, for a result in a notebook."""

import re
from collections.abc import Sequence
from html import escape

from qcontrol.errors import visible
from qcontrol.output.typesetting.formulas import braced, typeset
from qcontrol.output.typesetting.page import Page

_NO_MATHJAX = "tex2jax_ignore mathjax_ignore"  # or a notebook takes two $ signs for a formula
_SIDES = {"l": "left", "r": "right"}
_SUBSCRIPT = re.compile(r"_\{([^{}]*)\}")
_SUPERSCRIPT = re.compile(r"\^\{([^{}]*)\}")
_SYMBOLS = {"alpha": "&alpha;", "sum": "&sum;", "p~": "p&#771;"}


class HtmlPage(Page):
    width = 120

    def text(self) -> str:
        return f'<div class="{_NO_MATHJAX}">\n{super().text()}</div>'

    def _paragraph(self, lines: Sequence[str], bold: bool) -> str:
        texts = [_html(line, bold and not at) for at, line in enumerate(lines)]
        return f"<p>{'<br>'.join(texts)}</p>"

    def _table(
        self, headings: Sequence[str], align: str, rows: list[Sequence[str]], bold: Sequence[bool]
    ) -> str:
        def line(tag: str, row: Sequence[str], is_bold: bool) -> str:
            cells = [
                f'<{tag} style="text-align: {_SIDES[side]}">{_html(text, is_bold)}</{tag}>'
                for text, side in zip(row, align, strict=True)
            ]
            return f"<tr>{''.join(cells)}</tr>"

        head = line("th", headings, is_bold=False)
        body = [line("td", row, is_bold) for row, is_bold in zip(rows, bold, strict=True)]
        return "\n".join([f"<table><thead>{head}</thead><tbody>", *body, "</tbody></table>"])


def _escaped(text: str) -> str:
    return escape(visible(text))


def _formula(text: str) -> str:
    symbols = _SUPERSCRIPT.sub(r"<sup>\1</sup>", _escaped(braced(text)))
    for name, symbol in _SYMBOLS.items():
        symbols = symbols.replace(name, symbol)
    while _SUBSCRIPT.search(symbols):  # the innermost first
        symbols = _SUBSCRIPT.sub(r"<sub>\1</sub>", symbols)
    return symbols


def _html(line: str, is_bold: bool) -> str:
    text = typeset(line, _escaped, _formula)
    if line.startswith(" "):
        text = f"&emsp;{text.lstrip()}"
    return f"<b>{text}</b>" if is_bold and text else text
