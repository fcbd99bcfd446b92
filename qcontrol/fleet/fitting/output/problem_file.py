"""A problem file, completed with what a fit found. What is written reads back as that problem."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml

from qcontrol.errors import QcontrolError, counted, error, visible
from qcontrol.fleet.fitting.fit import Fit
from qcontrol.fleet.fitting.lives.fit import LawFit
from qcontrol.fleet.fitting.output.laws import in_unit
from qcontrol.model.arrays import Floats
from qcontrol.model.lives.stating import StatedLaw
from qcontrol.model.machine import keys
from qcontrol.numerals import to_digits
from qcontrol.reading.documents.document import Data, Document, KeyPath
from qcontrol.reading.problems.draft import ProblemDraft
from qcontrol.reading.problems.overrides import changed

_DIGITS = 7  # of a law
_Mapping = dict[str, dict[str, str]]
_YAML_WORDS = ("yes", "no", "on", "off", "true", "false", "null", "y", "n")
_JSON_SCALAR = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?|true|false|null")


class _AsTyped(yaml.SafeDumper):
    """Writes the text "80" as 80, as it was typed: no scalar has a type until it is read."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


def completed_problem(fit: Fit, draft: ProblemDraft, folder: Path, group: str | None = None) -> str:
    """As it was written, comments and all, if possible. `folder` is where it will be read from."""
    fields = draft.fields
    matrix_key = draft.matrix_key or ("P" if draft.is_paper else "transitions")
    note = f"  # fitted to {counted(fit.pairs, 'pair')} of observations"
    data: Data = {key: value for key, value in fields.data.items() if key != matrix_key}
    document = fields.document
    blocks = {}
    if fields.is_continuous and fit.rates is not None:
        blocks[matrix_key] = ""  # which takes any transitions out
        matrix_key = "rates"
        wear = _rates(fit.rates, draft, fit.timing.clock.unit)
        data = _without_lasts(data)
        document = _text_without_lasts(document)
    else:
        wear = _mapping(fit.transitions, draft)
    blocks[matrix_key] = _block(matrix_key, wear, note)
    expected = changed(
        _with_tables_from(folder, data, draft, matrix_key), (matrix_key,), _as_data(wear)
    )
    if fit.readings is not None:
        readings = _mapping(fit.readings, draft)
        if fields.has(fields.data, "inspections"):
            expected = _without(expected, ("inspections", 0), {key.name for key in keys.SAMPLING})
            expected = changed(expected, ("inspections", 0, "readings"), _as_data(readings))
        else:
            expected = changed(expected, ("readings",), _as_data(readings))
            blocks["readings"] = _block("readings", readings, "")
    effects = {}
    for at, treatment in enumerate(draft.arguments.get("treatments", ())):
        if treatment.name in fit.effects:
            effects[at] = _changes(fit.effects[treatment.name], draft)
            expected = changed(expected, ("treatments", at, "effect"), _as_data(effects[at]))
    return _written(_with_effects(document, effects), expected, blocks, group)


def completed_with_laws(
    fit: LawFit, draft: ProblemDraft, folder: Path, group: str | None = None
) -> str:
    """As `completed_problem`. The keys of a law that were kept stay as they were typed."""
    fields = draft.fields
    blocks: dict[str, str] = {key: "" for key in ("transitions", "rates") if key in fields.data}
    data: Data = {key: value for key, value in fields.data.items() if key not in blocks}
    data = _with_tables_from(folder, data, draft, "transitions")
    stays = {}
    for state, fitted in fit.laws.items():
        at = draft.states.index(state)
        if missing := StatedLaw(type(fitted.law), fitted.given).missing:
            typed = _at(data, ("states", at, "lasts")) if at in draft.laws and fitted.given else {}
            stay = {"law": fitted.law.name} | (typed if isinstance(typed, dict) else {})
            for key in [*(key for key in fitted.given if key not in stay), *missing]:
                value, unit = in_unit(fit, key, fitted.figures[key])
                number = _number(to_digits(value, _DIGITS))
                stay[key] = number + unit if fit.log.clock.unit else number
            stays[at] = "{" + ", ".join(f"{key}: {value}" for key, value in stay.items()) + "}"
            data = changed(data, ("states", at, "lasts"), dict[str, Data](stay))
    return _written(_with_stays(fields.document, stays), data, blocks, group)


def _with_tables_from(folder: Path, data: Data, draft: ProblemDraft, replaced: str) -> Data:
    for path, table in draft.fields.tables.items():
        if path != (replaced,) and (folder / str(_at(data, path))).resolve() != table.resolve():
            data = changed(data, path, os.path.relpath(table, folder))
    return data


def _written(document: Document, expected: Data, blocks: dict[str, str], group: str | None) -> str:
    """The document with its `blocks`; or a fresh one, if that does not read back as `expected`."""
    if group is not None:
        expected = changed(expected, ("group",), group)
        blocks["group"] = f"group: {_scalar(group)}\n"
    for text in (_spliced(document, blocks), _dumped(expected, blocks)):
        with suppress(QcontrolError):
            if Document(text, "").parsed == (expected, []):
                return text
    raise error("the completed problem cannot be written as YAML", "use --format json")


def as_json(problem: str) -> str:
    """A completed problem as JSON, with its numbers as they were typed."""
    data, _ = Document(problem, "").parsed
    return _json(data, "") + "\n"


def _json(data: Data, key: str) -> str:
    if isinstance(data, dict):
        pairs = (f"{json.dumps(name)}: {_json(value, name)}" for name, value in data.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(data, list):
        return f"[{', '.join(_json(value, key) for value in data)}]"
    is_bare = _JSON_SCALAR.fullmatch(data) and key not in keys.TEXTS
    return data if is_bare else json.dumps(data)


def _at(data: Data, path: tuple[str | int, ...]) -> Data:
    for step in path:
        if isinstance(data, list):
            data = data[int(step)]
        elif isinstance(data, dict):
            data = data[str(step)]
    return data


def _mapping(matrix: Floats, draft: ProblemDraft) -> _Mapping:
    """The working rows without their zeros, in the file's order."""
    order = list(range(len(matrix)))[:: -1 if draft.is_paper else 1]
    names = draft.all_states
    return {
        names[row]: {names[at]: _number(float(matrix[row, at])) for at in order if matrix[row, at]}
        for row in order
        if row < len(draft.states)
    }


def _rates(rates: Floats, draft: ProblemDraft, unit: str | None) -> _Mapping:
    rows = _mapping(np.maximum(rates, 0), draft)
    per = f" per {unit}" if unit else ""
    return {name: {end: rate + per for end, rate in row.items()} for name, row in rows.items()}


def _without_lasts(data: Data) -> Data:
    for at in range(len(_at(data, ("states",)))):
        data = _without(data, ("states", at), {"lasts"})
    return data


def _without(data: Data, path: KeyPath, names: set[str]) -> Data:
    entry = _at(data, path)
    if not isinstance(entry, dict):
        return data
    return changed(data, path, {key: value for key, value in entry.items() if key not in names})


def _text_without_lasts(document: Document) -> Document:
    """As far as a pattern can tell. The caller checks that the text reads back as it should."""
    own_line = r"^ *lasts:.*\n"
    after_another_key = r", *lasts:[^,}\n]*"
    before_another_key = r"\blasts:[^,}\n]*, *"
    pattern = f"{own_line}|{after_another_key}|{before_another_key}"
    text = re.sub(pattern, "", document.text, flags=re.MULTILINE)
    return Document(text, "")


def _changes(effect: Floats, draft: ProblemDraft) -> _Mapping:
    """The rows of an effect that change something; or one that does not, since it needs a row."""
    rows = _mapping(effect, draft)
    changing = {name: row for name, row in rows.items() if list(row) != [name]}
    return changing or dict(list(rows.items())[:1])


def _as_data(rows: _Mapping) -> Data:
    return {name: dict[str, Data](row) for name, row in rows.items()}


def _row_texts(rows: _Mapping) -> list[str]:
    texts = []
    for name, row in rows.items():
        entries = ", ".join(f"{_scalar(end)}: {chance}" for end, chance in row.items())
        texts.append(f"{_scalar(name)}: {{{entries}}}")
    return texts


def _block(key: str, rows: _Mapping, note: str, indent: str = "") -> str:
    lines = [f"{key}:{note}", *(f"  {text}" for text in _row_texts(rows))]
    return "".join(f"{indent}{line}\n" for line in lines)


def _entries(document: Document, key: str) -> list[yaml.Node]:
    root = document.root
    pairs = root.value if isinstance(root, yaml.MappingNode) else []
    return next((value.value for name, value in pairs if name.value == key), [])


def _with_stays(document: Document, stays: dict[int, str]) -> Document:
    """With each as the `lasts` of its state, which comes after the first key if it is new."""
    text = document.text
    for at, entry in reversed(list(enumerate(_entries(document, "states")))):
        if at not in stays or not isinstance(entry, yaml.MappingNode):
            continue
        name, value = next(
            (each for each in entry.value if each[0].value == "lasts"), entry.value[0]
        )
        start = end = _end_of(value)
        lead = ", " if entry.flow_style else "\n" + " " * name.start_mark.column
        if name.value == "lasts":
            start, lead = name.start_mark.index, ""
        elif not entry.flow_style:
            start = end = text.find("\n", end)  # past any comment
        text = f"{text[:start]}{lead}lasts: {stays[at]}{text[end:]}"
    return Document(text, "")


def _with_effects(document: Document, effects: dict[int, _Mapping]) -> Document:
    """With an effect at the end of each of these treatments."""
    listed = _entries(document, "treatments") if effects else []
    text = document.text.rstrip("\n") + "\n"
    for at, entry in reversed(list(enumerate(listed))):
        if at not in effects or not isinstance(entry, yaml.MappingNode):
            continue
        if entry.flow_style:
            end = _end_of(entry.value[-1][1])
            addition = f", effect: {{{', '.join(_row_texts(effects[at]))}}}"
        else:
            end = text.find("\n", _end_of(entry) - 1) + 1
            indent = " " * entry.value[0][0].start_mark.column
            addition = _block("effect", effects[at], "  # fitted", indent)
        text = text[:end] + addition + text[end:]
    return Document(text, "") if listed else document


def _dumped(data: Data, blocks: dict[str, str]) -> str:
    rest = {key: data[key] for key in data if key not in blocks} if isinstance(data, dict) else data
    dumped: str = yaml.dump(rest, Dumper=_AsTyped, sort_keys=False, allow_unicode=True)
    return dumped + "".join(blocks.values())


def _spliced(document: Document, blocks: dict[str, str]) -> str:
    """The text with each block in the place of its key, or at the end."""
    text = document.text.rstrip("\n") + "\n"
    root = document.root
    present = root.value if isinstance(root, yaml.MappingNode) else []
    for name, value in reversed(present):
        if name.value in blocks:
            end = text.find("\n", _end_of(value) - 1) + 1
            text = text[: name.start_mark.index] + blocks[name.value] + text[end:]
    spliced = {name.value for name, _ in present}
    return "\n".join(
        [text, *(block for key, block in blocks.items() if block and key not in spliced)]
    )


def _end_of(node: yaml.Node) -> int:
    """Where a value's own text ends: a block's end mark lies past the comments that follow it."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return int(node.end_mark.index)


def _scalar(name: str) -> str:
    """Plain if every YAML reader takes it for this very word or number, and otherwise quoted."""
    is_word = re.fullmatch(r"[^\W\d_][\w-]*( [\w-]+)*", name) and name.lower() not in _YAML_WORDS
    if is_word or re.fullmatch(r"0|[1-9][0-9]*", name):
        return name
    quoted = visible(json.dumps(name, ensure_ascii=False))
    return re.sub("[\ufeff\ufffe\uffff]", lambda found: ascii(found[0])[1:-1], quoted)


def _number(value: float) -> str:
    """All digits, in a form that every YAML reader takes for a number."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")
