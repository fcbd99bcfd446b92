"""A fragment of LaTeX for the body of a document. It needs no package."""

import math
import re
from collections.abc import Iterator, Sequence

from qcontrol.errors import visible
from qcontrol.output import sentences
from qcontrol.output.typesetting import letters
from qcontrol.output.typesetting.formulas import braced, typeset
from qcontrol.output.typesetting.page import Page

_SPECIAL = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[*"}  # which a line break before them would swallow
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "|": r"\textbar{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        '"': "''",
        "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
        "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
        "\N{MINUS SIGN}": "$-$",
    }
)
_SYMBOLS = {"alpha": r"\alpha", "sum": r"\sum", "p~": r"\tilde p"}
_WORD_START = r"(?<![^\s(])"  # first in the text, or after a space or a bracket
_OPENING_QUOTE = re.compile(_WORD_START + r"'{1,2}(?=\S)")
_MINUS = re.compile(_WORD_START + r"-(?=\d)")
_LIGATURE = re.compile(r"([-,])(?=\1)")  # TeX would join these two into one mark

# Sizes in points, for the standard article.
_LINE_WIDTH = 345
_LETTER = 5.0
_GAP = 12  # between two columns
_SMALL_LETTER = 4.25
_SMALL_GAP = 6
_SMALL = rf"\footnotesize\setlength{{\tabcolsep}}{{{_SMALL_GAP // 2}pt}}"
_NEVER_FOLDED = 12  # letters
_MOST_LINES = 40  # a tabular cannot run over a page, so a longer table comes in parts


class LatexPage(Page):
    width = 90

    def text(self) -> str:
        text = super().text()
        lines = letters.declarations(text)
        if lacking := letters.beyond_pdftex(text):
            lines.append(f"% {sentences.needs_unicode_engine(lacking)}")
        return "\n".join([*lines, text])

    def _paragraph(self, lines: Sequence[str], bold: bool) -> str:
        texts = [typeset(line, _escaped, _formula) for line in lines]
        if bold:
            texts[0] = rf"{{\bfseries\boldmath {texts[0]}}}"
        return "\\medskip{\\raggedright\n" + "\\\\\n".join(texts) + "\\par}"

    def _table(
        self, headings: Sequence[str], align: str, rows: list[Sequence[str]], bold: Sequence[bool]
    ) -> str:
        widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
        is_small = _LETTER * sum(widths) + _GAP * len(widths) > _LINE_WIDTH
        folds = _folds(widths, align)

        def line(row: Sequence[str]) -> str:
            return " & ".join(map(_cell, row, folds)) + r" \\"

        body = list(map(line, rows))
        opening = [
            rf"\medskip\noindent{{{_SMALL if is_small else ''}%",
            rf"\begin{{tabular}}{{{align}}}",
            r"\hline",
            line(headings),
            r"\hline",
        ]
        closing = [r"\hline", r"\end{tabular}}"]
        parts = _parts([_height(row, folds) for row in rows])
        tables = "\n\n".join("\n".join([*opening, *body[part], *closing]) for part in parts)
        follows_text = self._parts and not self._parts[-1].endswith(closing[-1])
        return f"\\nopagebreak{tables}" if follows_text else tables


def _escaped(text: str) -> str:
    text = visible(text).translate(_SPECIAL)
    text = _OPENING_QUOTE.sub(lambda marks: "{}" + "`" * len(marks[0]), text)
    return _MINUS.sub("$-$", _LIGATURE.sub(r"\1{}", text))


def _formula(text: str) -> str:
    symbols = braced(text)
    for name, symbol in _SYMBOLS.items():
        symbols = symbols.replace(name, symbol)
    return f"${symbols}$"


def _cell(text: str, fold: float) -> str:
    content = typeset(text, _escaped, _formula)
    if text.startswith(" "):
        content = rf"\quad {content.lstrip()}"
    if len(text) <= fold:
        return content
    share = fold * _SMALL_LETTER / _LINE_WIDTH
    return rf"\parbox[t]{{{share:.2f}\linewidth}}{{\raggedright {content}\strut}}"


def _folds(widths: list[int], align: str) -> list[float]:
    """For each column, the letters after which a cell folds. The widest text gives way first."""
    room = (_LINE_WIDTH - _SMALL_GAP * len(widths)) / _SMALL_LETTER
    for most in range(math.ceil(max(room, _NEVER_FOLDED)), _NEVER_FOLDED - 1, -1):
        folds = [most if side == "l" else math.inf for side in align]
        if sum(map(min, widths, folds)) <= room:
            break
    return folds


def _height(row: Sequence[str], folds: list[float]) -> int:
    return max(1, *(math.ceil(len(text) / fold) for text, fold in zip(row, folds, strict=True)))


def _parts(heights: list[int]) -> Iterator[slice]:
    first = 0
    lines = 0
    for at, height in enumerate(heights):
        if lines and lines + height > _MOST_LINES:
            yield slice(first, at)
            first = at
            lines = 0
        lines += height
    yield slice(first, None)
