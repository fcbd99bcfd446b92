"""Our own formulas within a line of text, for the formats that can set them as such."""

import re
from collections.abc import Callable
from typing import Self

_SCRIPT = re.compile(r"([_^])([^\W_]+|\(\w+\))")


class WithFormulas(str):
    """Plain text that knows where its formulas are.

    They stand between dollar signs in the template. Each %s outside them takes one of the `texts`,
    which are never read as formulas.

    >>> WithFormulas("Revise %s, since $v_1$ is lower", "US$ 5")
    'Revise US$ 5, since v_1 is lower'
    """

    spans: list[tuple[str, bool]]  # each text, and whether it is a formula

    def __new__(cls, template: str, *texts: str) -> Self:
        remaining = iter(texts)
        spans = []
        for at, part in enumerate(template.split("$")):
            is_formula = at % 2 == 1
            text = part if is_formula else re.sub("%s", lambda _: next(remaining), part)
            spans.append((text, is_formula))
        line = super().__new__(cls, "".join(text for text, _ in spans))
        line.spans = spans
        return line


def typeset(line: str, text: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Each part of a line, as its own function sets it."""
    if not isinstance(line, WithFormulas):
        return text(line)
    return "".join((formula if is_formula else text)(part) for part, is_formula in line.spans)


def braced(formula: str) -> str:
    """With braces around each subscript and superscript, as in z_{12} and p^{(n)}."""
    return _SCRIPT.sub(r"\1{\2}", formula)
