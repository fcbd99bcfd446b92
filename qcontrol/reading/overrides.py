"""--set KEY=VALUE: changing a problem's data before it is validated."""

from collections.abc import Mapping

from qcontrol.errors import Place, QcontrolError, error, suggestion
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.policy import unknown_state
from qcontrol.reading import named_form, paper_form
from qcontrol.reading.document import Data, Document, KeyPath
from qcontrol.reading.fields import Fields
from qcontrol.reading.values import Names, parse_number

Overrides = Mapping[str, object]

# The two keys that exist in both forms may go by either name.
_TO_NAMED = {"J": "inspection_cost", "T": "max_interval"}
_TO_PAPER = {word: symbol for symbol, word in _TO_NAMED.items()}


def apply_overrides(fields: Fields, overrides: Overrides, is_paper: bool) -> None:
    for key, value in overrides.items():
        place = Place(f"{fields.document.source}: with {key}={value}")
        try:
            path = _paper_path(fields, key) if is_paper else _named_path(fields, key)
            top, data = str(path[0]), _as_data(key, value)
            fields.data = fields.data | {top: _changed(fields.data.get(top, ""), path[1:], data)}
            fields.overridden[path] = place
        except QcontrolError as failure:
            fields.faults += [fault._replace(place=place) for fault in failure.faults]


def is_single_cost(key: str) -> bool:
    """Whether a key names one cost, in which every policy's average cost is linear."""
    head, _, rest = key.partition(".")
    if paper_form.KEYS.get(head) in ("p", "R"):
        return bool(rest)
    return key == "J" or (key.endswith("_cost") and head in ("inspection_cost", "states"))


def _as_data(key: str, value: object) -> Data:
    if isinstance(value, list | tuple):
        return [_as_data("", item) for item in value]
    text = "null" if value is None else str(value).strip()
    if text[:1] not in ("[", "{") or key in ("name", "period") or key.endswith(".name"):
        return text
    data, faults = Document(text, key).parsed
    if faults:
        raise QcontrolError(*faults)
    return data


def _changed(data: Data, path: KeyPath, value: Data) -> Data:
    """A copy with one value replaced. The original may be shared, by aliases or between runs."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(data, list) and isinstance(step, int):
        old = data[step] if step < len(data) else ""
        return [*data[:step], _changed(old, rest, value), *data[step + 1 :]]
    mapping = data if isinstance(data, dict) else {}
    return {**mapping, str(step): _changed(mapping.get(str(step), ""), rest, value)}


def _known(word: str, known: Mapping[str, str]) -> str:
    if word not in known:
        raise error(f"unknown key '{word}'", suggestion(word, known))
    return known[word]


def _paper_path(fields: Fields, key: str) -> KeyPath:
    head, _, rest = key.partition(".")
    symbol = _known(_TO_PAPER.get(head, head), paper_form.KEYS)
    spelling = next((word for word in fields.data if paper_form.KEYS.get(word) == symbol), symbol)
    if not rest:
        return (spelling,)
    if symbol not in ("T", "p", "R", "P"):
        raise error(f"{head} has no parts", f"write {head}=VALUE")
    size = int(min(max(parse_number(str(fields.data.get("M"))) or 1, 1), MAX_STATES))
    qualities = [str(quality) for quality in range(size + 1)]
    value = fields.data.get(spelling, "")
    if symbol == "P":
        return spelling, *_matrix_path(value, rest, qualities, first_is_optional=True)
    if symbol == "T" and isinstance(value, str):
        value = [value] * size
        fields.data = {**fields.data, spelling: value}
    return spelling, _step(value, rest, qualities[symbol != "R" :])


def _named_path(fields: Fields, key: str) -> KeyPath:
    head, _, rest = key.partition(".")
    head = _known(_TO_NAMED.get(head, head), named_form.KEYS)
    if not rest:
        return (head,)
    states = fields.data.get("states")
    if head not in ("states", "transitions") or not isinstance(states, list):
        raise error(f"{head} has no parts", f"write {head}=VALUE")
    names = [str(state.get("name")) if isinstance(state, dict) else "" for state in states]
    if head == "transitions":
        return head, *_matrix_path(fields.data.get(head, ""), rest, names)
    name, _, field = rest.rpartition(".")
    if not name:
        raise error(f"'{key}' names no single value", "write states.NAME.KEY=VALUE")
    return head, _step(states, name, names), _known(field, named_form.STATE_KEYS)


def _matrix_path(
    matrix: Data, key: str, names: list[str], first_is_optional: bool = False
) -> KeyPath:
    if isinstance(matrix, str):
        raise error("a matrix in a table file cannot be changed in part", "edit the table")
    row_name = max(
        (name for name in names if f"{key}.".startswith(f"{name}.")), key=len, default=""
    )
    row_name = row_name or key.partition(".")[0]
    row = _step(matrix, row_name, names[first_is_optional and len(matrix) < len(names) :])
    if row_name == key:
        return (row,)
    rows = {str(at): each for at, each in enumerate(matrix)} if isinstance(matrix, list) else matrix
    return row, _step(rows.get(str(row)) or {}, key[len(row_name) + 1 :], names)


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
