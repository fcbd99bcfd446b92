"""When two spellings are one name, and what the headings of a table say of its meaning."""

import re
import unicodedata

_TOTALS = (
    "total",
    "sum",
    "all",
    "n",
    "check",
    "totaal",
    "summe",
    "somme",
    "gesamt",
    "\N{GREEK SMALL LETTER SIGMA}",
)
_TRUE = r"true|truth|referen|actual|real"
_PREDICTED = r"predict|classif"
_READ = rf"{_PREDICTED}|read|found|observ|measur|indicat|result|rated|rating|report|inspect"
_EARLIER = r"\b(from|before|prev|start|old)"
_LATER = r"\b(to\b|after|next|end|new)"


def loosely(name: str) -> str | float:
    if name.isascii() and name.isalnum():  # as most of a million units are
        return float(name) if name.isdecimal() and len(name) < 16 else name.lower()
    # A leading apostrophe is how a spreadsheet, and our own CSV, marks a cell as text.
    words = " ".join(unicodedata.normalize("NFKC", name).casefold().removeprefix("'").split())
    whole = words.removesuffix(".0").removesuffix(",0")
    return float(whole) if whole.isdecimal() and len(whole) < 16 else words


def is_named_total(heading: str) -> bool:
    words = re.findall(r"[^\s_():]+", heading.casefold().removesuffix("s"))
    return any(word in _TOTALS for word in words[-2:])


def captions_in(corner: str) -> tuple[str, str]:
    """What the rows and what the columns are, by a corner cell such as "from/to"."""
    rows, *columns = re.split(r"[/\\|]|\bvs\b|\bby\b|[↓]", corner.casefold())
    return rows, " ".join(columns)


def has_true_states_in_columns(rows: str, columns: str) -> bool:
    """By the captions of a table of readings."""
    if re.search(_TRUE, rows):
        return False
    says_true = re.search(_TRUE, columns) and re.search(_READ, rows)
    return bool(says_true or re.search(_PREDICTED, rows))


def has_readings_in_rows(rows: str, columns: str) -> bool:
    """Less surely: a single word in the corner may be meant for the header."""
    return bool(re.search(_READ, rows) and not re.search(_TRUE, rows) and not columns.strip())


def has_earlier_states_in_columns(rows: str, columns: str) -> bool:
    """By the captions of a matrix of transitions."""
    return bool(re.search(_LATER, rows) and re.search(_EARLIER, columns))
