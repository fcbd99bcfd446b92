"""Which warnings came, by their names rather than their words.

Each function of a `sentences` module is wrapped here, so that it notes what it said and from which
facts. A doubt about a result goes by the name of its class.
"""

import functools
import inspect
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import qcontrol
from qcontrol.errors import Fault
from qcontrol.model.results import sentences as about_results
from qcontrol.model.results.doubts import Doubt

_PACKAGE = Path(qcontrol.__file__).parent
_SAID = {}  # for each text, its kind and its facts
_KNOWN = {each.__name__ for each in get_args(Doubt)}


class _Kinds(list):
    def __contains__(self, kind):
        assert kind in _KNOWN, f"there is no warning {kind}"  # or `not in` would always hold
        return super().__contains__(kind)


def kinds(result):
    """Of the warnings in a result, its JSON, a finished command or its standard error."""
    return _Kinds(_recalled(text)[0] for text in _texts(result))


def facts(result, kind):
    """The arguments of its one warning of this kind."""
    (found,) = [own for name, own in map(_recalled, _texts(result)) if name == kind]
    return found


def _texts(result):
    if isinstance(result, dict):
        return result["warnings"]
    text = getattr(result, "stderr", result)
    if isinstance(text, str):
        lines = text.splitlines()
        return [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]
    return getattr(result, "warnings", result)


def _recalled(text):
    """A command may have put a group or a problem's name before it."""
    rest = text
    while rest and rest not in _SAID:
        rest = rest.partition(": ")[2]
    return _SAID.get(rest, (text, None))


def _noting(sentence):
    signature = inspect.signature(sentence)

    @functools.wraps(sentence)
    def noted(*arguments, **options):
        said = sentence(*arguments, **options)
        given = SimpleNamespace(**signature.bind(*arguments, **options).arguments)
        for each in said if isinstance(said, list) else [said]:
            _SAID[each.as_warning() if isinstance(each, Fault) else each] = sentence.__name__, given
        return said

    return noted


def _noting_doubts(sentence):
    def noted(problem, doubt):
        text = sentence(problem, doubt)
        _SAID[text] = type(doubt).__name__, doubt
        return text

    return noted


def _listen():
    about_results._sentence = _noting_doubts(about_results._sentence)
    for path in _PACKAGE.rglob("sentences.py"):
        module = import_module(".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts))
        for name, value in list(vars(module).items()):
            if name.startswith("_"):
                continue
            if isinstance(value, str):
                _SAID[value] = name, None
                _KNOWN.add(name)
            elif inspect.isfunction(value) and value.__module__ == module.__name__:
                setattr(module, name, _noting(value))
                _KNOWN.add(name)


_listen()
