"""--set KEY=VALUE: changing a problem's data before it is validated."""

from collections.abc import Mapping

import numpy as np

from qcontrol.errors import Place, QcontrolError, error, suggestion
from qcontrol.model.arrays import Floats
from qcontrol.model.labels import Axis, as_array, axes_of
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine import keys
from qcontrol.model.machine.keys import FileKey, Kind
from qcontrol.model.strategies.policy import unknown_state
from qcontrol.numerals import parse_number
from qcontrol.reading.documents.document import Data, Document, KeyPath
from qcontrol.reading.documents.fields import NOTHING, Fields
from qcontrol.reading.problems import paper_form
from qcontrol.reading.values import Names

# The two keys that exist in both forms may go by either name.
_TO_NAMED = {"J": "inspection_cost", "T": "max_interval"}
_RIVAL_KEYS = (("scale", "mean", "median", "b10"), ("shape", "sigma", "sd"))  # of a law
_TO_PAPER = {word: symbol for symbol, word in _TO_NAMED.items()}


def apply_overrides(fields: Fields, overrides: Mapping[str, object], is_paper: bool) -> None:
    for key, value in overrides.items():
        place = Place(f"{fields.document.source}: with {key}={value}")
        try:
            path = _paper_path(fields, key) if is_paper else _named_path(fields, key)
            if key in keys.DISCOUNTS:  # either replaces the file's discount, however that is given
                stale = set(keys.DISCOUNTS) - overrides.keys()
                fields.data = {name: fields.data[name] for name in fields.data if name not in stale}
            if not is_paper and path[-2:-1] == (keys.LASTS.name,):
                _make_room_in_law(fields, path)
            put(fields, path, _as_data(key, value))
            fields.overridden[path] = place
        except QcontrolError as failure:
            fields.faults += [fault._replace(place=place) for fault in failure.faults]


def put(fields: Fields, path: KeyPath, value: Data) -> None:
    top = str(path[0])
    fields.data = fields.data | {top: changed(fields.data.get(top, ""), path[1:], value)}


def _make_room_in_law(fields: Fields, path: KeyPath) -> None:
    """A bare time becomes the law's mean, and a key replaces the one that gave the same thing."""
    states = fields.data["states"]
    state = states[int(path[1])] if isinstance(states, list) else {}
    stay = state.get(keys.LASTS.name, "") if isinstance(state, dict) else ""
    if not isinstance(stay, dict):
        stay = {} if stay in NOTHING else {"mean": stay}
    rivals = next((each for each in _RIVAL_KEYS if path[-1] in each), ())
    is_set = {key for key in rivals if (*path[:-1], key) in fields.overridden}
    put(fields, path[:-1], {key: stay[key] for key in stay if key not in rivals or key in is_set})


def is_single_cost(name: str) -> bool:
    """Whether a key names one cost, in which every policy's cost is linear."""
    head, *parts = name.split(".")
    key = keys.by_spelling((*keys.NAMED, *keys.PAPER)).get(head)
    if key and key.entries:
        # An entry's name comes first, and a state's may follow the key.
        return any(each.kind in keys.COSTS and each.name in parts[1:] for each in key.entries)
    return key is not None and key.kind in keys.COSTS and bool(parts) == key.by_state


def _as_data(key: str, value: object) -> Data:
    if isinstance(value, Mapping):
        return {str(name): _as_data("", item) for name, item in value.items()}
    if hasattr(value, "to_numpy") or isinstance(value, np.ndarray):
        return _labelled_data(as_array(key, value))
    if isinstance(value, list | tuple):
        return [_as_data("", item) for item in value]
    text = "null" if value is None else str(value).strip()
    if text[:1] not in ("[", "{") or key in keys.TEXTS or key.endswith(".name"):
        return text
    data, faults = Document(text, key).parsed
    if faults:
        raise QcontrolError(*faults)
    return data


def _labelled_data(array: Floats) -> Data:
    """A frame or a series as the mapping that a file would hold. Infinity is left empty."""

    def entries(items: list[Data], axis: Axis | None) -> Data:
        if axis is None or axis.is_default:
            return items
        return dict(zip(axis.labels, items, strict=True))

    def text(number: float) -> Data:
        return "" if number == np.inf else repr(number)

    def row_of(numbers: list[float], axis: Axis | None) -> Data:
        return entries(list(map(text, numbers)), axis)

    rows, columns = axes_of(array)
    if array.ndim == 0:
        return text(float(array))
    if array.ndim == 1:
        return row_of(array.tolist(), rows)
    return entries([row_of(row, columns) for row in array.tolist()], rows)


def changed(data: Data, path: KeyPath, value: Data) -> Data:
    """A copy with one value replaced. The original may be shared, by aliases or between runs."""
    if not path:
        return value
    step = path[0]
    rest = path[1:]
    if isinstance(data, list) and isinstance(step, int):
        old = data[step] if step < len(data) else ""
        return [*data[:step], changed(old, rest, value), *data[step + 1 :]]
    mapping = data if isinstance(data, dict) else {}
    return {**mapping, str(step): changed(mapping.get(str(step), ""), rest, value)}


def _known(word: str, known: Mapping[str, FileKey]) -> FileKey:
    if word not in known:
        raise error(f"unknown key '{word}'", suggestion(word, known))
    return known[word]


def _paper_path(fields: Fields, key: str) -> KeyPath:
    head, _, rest = key.partition(".")
    symbol = _known(_TO_PAPER.get(head, head), keys.by_spelling(keys.PAPER)).name
    spelling = next((word for word in fields.data if paper_form.KEYS.get(word) == symbol), symbol)
    if not rest:
        return (spelling,)
    if symbol not in ("T", "p", "R", "P"):
        raise error(f"{head} has no parts", f"write {head}=VALUE")
    stated = parse_number(str(fields.data.get("M"))) or 1
    size = int(np.clip(stated, 1, MAX_STATES))  # a wrong M is reported later
    qualities = [str(quality) for quality in range(size + 1)]
    value = fields.data.get(spelling, "")
    if symbol == "P":
        return spelling, *_matrix_path(value, rest, qualities, qualities, first_is_optional=True)
    if symbol == "T" and isinstance(value, str):
        value = [value] * size
        fields.data = {**fields.data, spelling: value}
    return spelling, _step(value, rest, qualities if symbol == "R" else qualities[1:])


def _named_path(fields: Fields, name: str) -> KeyPath:
    head, _, rest = name.partition(".")
    key = _known(_TO_NAMED.get(head, head), keys.by_spelling(keys.NAMED))
    return _path_within(fields, (key.name,), fields.data.get(key.name, ""), key, rest)


def _path_within(fields: Fields, path: KeyPath, value: Data, key: FileKey, rest: str) -> KeyPath:
    """The path to the part of a key's value that `rest` names."""
    if not rest:
        return path
    states = _entry_names(fields.data.get("states", ""))
    if key.kind is Kind.STAY:
        return *path, _known(rest, keys.by_spelling(key.entries)).name
    if key.is_single or (key.entries and not isinstance(value, list)):
        raise error(f"{key.name} has no parts", f"write {key.name}=VALUE")
    if key.kind is Kind.MATRIX:
        columns = None if key.name == "readings" else states
        return *path, *_matrix_path(value, rest, states, columns)
    if key.by_state:
        if isinstance(value, str):  # one value for all becomes one for each
            value = dict.fromkeys(_working_states(fields), value)
            put(fields, path, value)
        return *path, _step(value, rest, states)
    names = _entry_names(value)
    name, field = _first_name(rest, names)
    index = Names(names).index(name)
    if index is None or not isinstance(value, list):
        kind = key.name.removesuffix("s")
        raise error(f"unknown {kind} '{name}'", suggestion(name, names))
    if not field:
        raise error(
            f"'{key.name}.{rest}' names no single value", f"write {key.name}.NAME.KEY=VALUE"
        )
    head, _, rest = field.partition(".")
    inner = _known(head, keys.by_spelling(key.entries))
    entry = value[index]
    given = entry.get(inner.name, "") if isinstance(entry, dict) else ""
    return _path_within(fields, (*path, index, inner.name), given, inner, rest)


def _entry_names(entries: Data) -> list[str]:
    if not isinstance(entries, list):
        return []
    return [str(entry.get("name")) if isinstance(entry, dict) else "" for entry in entries]


def _working_states(fields: Fields) -> list[str]:
    states = fields.data.get("states", "")
    last = states[-1] if isinstance(states, list) and states else ""
    has_failure = isinstance(last, dict) and fields.has(last, "repair_cost")
    return _entry_names(states)[:-1] if has_failure else _entry_names(states)


def _first_name(key: str, names: list[str]) -> tuple[str, str]:
    """The name that a dotted key starts with, which may hold dots itself, and the rest."""
    matching = [name for name in names if f"{key}.".startswith(f"{name}.")]
    name = max(matching, key=len, default=key.partition(".")[0])
    return name, key[len(name) + 1 :]


def _matrix_path(
    matrix: Data,
    key: str,
    names: list[str],
    columns: list[str] | None,
    first_is_optional: bool = False,
) -> KeyPath:
    """Without `columns`, they may have any name."""
    if isinstance(matrix, str) and matrix not in NOTHING:
        raise error("a matrix in a table file cannot be changed in part", "edit the table")
    row_name, column = _first_name(key, names)
    lacks_first = first_is_optional and len(matrix) < len(names)
    row = _step(matrix, row_name, names[1:] if lacks_first else names)
    if not column:
        return (row,)
    entries: Data = {}
    if isinstance(matrix, dict):
        entries = matrix.get(str(row), {})
    elif isinstance(matrix, list) and int(row) < len(matrix):
        entries = matrix[int(row)]
    return row, column if columns is None else _step(entries, column, columns)


def _step(container: Data, name: str, names: list[str]) -> str | int:
    """Where a state's entry is, or would be added, in a list or a mapping."""
    finder = Names(names)
    index = finder.index(name)
    if index is None:
        raise QcontrolError(unknown_state(name, names))
    if isinstance(container, list):
        if index > len(container):
            raise error(f"the list is too short to hold '{name}'")
        return index
    return next((key for key in container if finder.index(key) == index), names[index])
