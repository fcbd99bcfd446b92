"""What pdfTeX needs for letters beyond ASCII. The sets are what TeX Live 2022 compiles."""

import re

# The standard article's fonts lack these, and those of the encoding T1 have them.
_OGONEK = re.compile("[ĄąĘęĮįŲųǪǫ]")
_SYMBOLS = {
    "Ð": "DH",
    "ð": "dh",
    "Þ": "TH",
    "þ": "th",
    "Đ": "DJ",
    "đ": "dj",
    "Ŋ": "NG",
    "ŋ": "ng",
    "«": "guillemetleft",
    "»": "guillemetright",
    "„": "quotedblbase",
    "\N{SINGLE LOW-9 QUOTATION MARK}": "quotesinglbase",
    "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}": "guilsinglleft",
    "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}": "guilsinglright",
}
_KNOWN = re.compile(
    "[\0-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žƒǄ-ǔǢǣǦ-ǫǰǴǵȘ-țȲȳȷḂḃḍḞ-ḡḥḰḱḷṃṅṇṛṣṭẎ-ẑẞỲỳ"
    "\u2010-\u2016\u2018-\u201a\u201c-\u201e\u2020-\u2022\u2026\u2030\u2039\u203a€™№\u2126←→℃]"
)


def declarations(text: str) -> list[str]:
    """Lines that take some letters from T1. A document that has its own is left as it is."""
    lines = [
        rf"\ProvideTextCommandDefault{{\{name}}}{{\UseTextSymbol{{T1}}{{\{name}}}}}%"
        for letter, name in _SYMBOLS.items()
        if letter in text
    ]
    if _OGONEK.search(text):
        lines.append(r"\ProvideTextCommandDefault{\k}{\UseTextAccent{T1}{\k}}%")
    return lines


def beyond_pdftex(text: str) -> list[str]:
    return sorted(set(_KNOWN.sub("", text)))
