"""The warnings about what a picture or a page cannot show."""

from collections.abc import Sequence

from qcontrol.errors import MOST_NAMED, listing, warning

LETTERS_LACKING = "the plot's font lacks some letters of the names; an SVG plot keeps them"


def needs_unicode_engine(letters: Sequence[str]) -> str:
    message = f"pdfLaTeX cannot set {listing(letters, MOST_NAMED)} without a package"
    return warning(message, "use XeLaTeX or LuaLaTeX, with a font that has them")
