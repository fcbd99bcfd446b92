"""`codes`: an owner's own words for states and for work."""

from collections.abc import Callable, Mapping, Sequence

from qcontrol.reading.values import Names

Meaning = tuple[str, ...]  # one name, several of which one is true, or none to drop the cell


def meaning_of(value: str | Sequence[str] | None) -> Meaning:
    if value is None:
        return ()
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


class CodeBook:
    """A code that ends in * stands for all that start so. A whole code wins, then the longest."""

    def __init__(
        self, codes: Mapping[str, str | Sequence[str] | None], applies: Callable[[Meaning], bool]
    ) -> None:
        """A table has one set of codes, of which each column takes those that apply to it."""
        meanings = {str(code): meaning_of(value) for code, value in codes.items()}
        self.meanings = {code: each for code, each in meanings.items() if applies(each)}
        self._codes = list(self.meanings)
        self._whole = Names(self._codes)
        self._patterns = sorted((code for code in self._codes if code.endswith("*")), key=len)

    def meaning(self, text: str) -> Meaning | None:
        """None if no code fits."""
        if not self._codes:
            return None
        index = self._whole.index(text)
        if index is not None:
            return self.meanings[self._codes[index]]
        for pattern in reversed(self._patterns if text else []):
            if text.casefold().startswith(pattern[:-1].casefold()):
                return self.meanings[pattern]
        return None
