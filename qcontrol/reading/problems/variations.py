"""--vary KEY=VALUES: a list, a range with a step, or the two ends of an exact range."""

from decimal import Decimal
from typing import NamedTuple

from qcontrol.errors import Place, error
from qcontrol.model.limits import MAX_SWEEP_POINTS
from qcontrol.numerals import parse_number
from qcontrol.reading.problems.overrides import is_single_cost
from qcontrol.time.units import split_unit

_WORDS = {"true": True, "false": False, "null": None}


class ExactRange(NamedTuple):
    low: float
    high: float
    unit: str = ""


def read_variation(key: str, text: str) -> list[object] | ExactRange:
    place = Place(f"--vary {key}={text}")
    if ":" not in text:
        items = [item.strip() for item in text.split(",")]
        if not all(items):
            raise error("a value is empty", "write a list like 10,20,30", place)
        distinct = {repr(value): value for value in map(_typed, items)}  # by repr: 1 is not true
        return list(distinct.values())
    ends, unit = split_unit(text)
    parts = [part.strip().removesuffix(unit) for part in ends.split(":")]
    numbers = [number for part in parts if (number := parse_number(part)) is not None]
    if len(numbers) != text.count(":") + 1 or len(numbers) > 3:
        raise error("cannot read the range", "write LOW:HIGH:STEP, or LOW:HIGH for one cost", place)
    if len(numbers) == 2:
        if not is_single_cost(key):
            message = f"exact ranges need a single cost, which {key} is not"
            raise error(message, f"add a step, as in {key}={text}:1", place)
        if not numbers[0] < numbers[1]:
            raise error("the range is empty", "put the lower end first", place)
        return ExactRange(numbers[0], numbers[1], unit)
    # In decimal, so that 0:0.3:0.1 reaches 0.3.
    low, high, step = (Decimal(repr(number)) for number in numbers)
    if not step or (high - low) / step < 0:
        raise error("the step never gets from the first value to the last", "", place)
    if (high - low) / step >= MAX_SWEEP_POINTS:
        raise error(f"the range has over {MAX_SWEEP_POINTS:,} values", "use a larger step", place)
    count = int((high - low) / step + Decimal("1e-9")) + 1
    values = [_whole(float(low + at * step)) for at in range(count)]
    return [f"{value} {unit}" if unit else value for value in values]


def _typed(text: str) -> object:
    number = parse_number(text)
    return _WORDS.get(text.lower(), text) if number is None else _whole(number)


def _whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
