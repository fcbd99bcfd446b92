"""Each key of a problem file, once. Reading, --set, `check` and the schema follow from this."""

import math
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    COST = auto()
    NUMBER = auto()
    LIMIT = auto()  # a whole number, or infinity
    RATE = auto()  # a share, perhaps "per" a unit of time
    TEXT = auto()
    FLAG = auto()
    MATRIX = auto()
    LIST = auto()  # of named entries


@dataclass(frozen=True)
class Key:
    """`default` is the value if it is left out. A key `by_state` may give each state its own."""

    name: str
    kind: Kind
    meaning: str
    default: float | None = None
    required: bool = False
    by_state: bool = False
    entries: tuple["Key", ...] = ()
    spellings: tuple[str, ...] = ()

    @property
    def is_single(self) -> bool:
        return self.kind not in (Kind.MATRIX, Kind.LIST) and not self.by_state


_NAME = Key("name", Kind.TEXT, "What the output calls it", required=True)
_READINGS = Key("readings", Kind.MATRIX, "For each true state, the chance of each reading")
_LIMIT = Key("max_interval", Kind.LIMIT, "The longest wait until the next action", math.inf)

WORKING_STATE = (
    Key("running_cost", Kind.COST, "The cost of a period in this state", required=True),
    Key("revision_cost", Kind.COST, "The cost of making the machine new from here", math.inf),
    Key("revision_time", Kind.NUMBER, "The downtime of a revision, in periods", 0),
    _LIMIT,
)
FAILURE = (
    Key("repair_cost", Kind.COST, "Makes this last state the failure, repaired at once", 0),
    Key("repair_time", Kind.NUMBER, "The downtime of a repair, in periods", 0),
)
STATE = (_NAME, *WORKING_STATE, *FAILURE)
TREATMENT = (
    _NAME,
    Key("cost", Kind.COST, "A state that is left out cannot have it", math.inf, True, True),
    Key("time", Kind.NUMBER, "The downtime, in periods", 0, by_state=True),
    Key("effect", Kind.MATRIX, "Where it moves each state, at once"),
    Key("transitions", Kind.MATRIX, "The chances of the period that follows it"),
    Key("blind", Kind.FLAG, "Whether it may be done without an inspection first"),
)
INSPECTION = (
    _NAME,
    Key("cost", Kind.COST, "The cost of one inspection", required=True),
    Key("time", Kind.NUMBER, "The downtime, in periods", 0),
    _READINGS,
)
COMMON = (
    Key("format", Kind.NUMBER, "The version of the file format: 1", 1),
    Key("name", Kind.TEXT, "A title for the output"),
    Key("period", Kind.TEXT, "What a period is, such as year"),
    Key("group", Kind.TEXT, "The group of units that this problem is for"),
    Key("blind_revision", Kind.FLAG, "Allows a revision without an inspection"),
    Key("discount_rate", Kind.RATE, "Per period, as in 4%; or as in 4% per year", 0),
    Key("discount_factor", Kind.RATE, "Instead of the rate: 1 / (1 + rate), as in 0.95", 1),
)
DISCOUNTS = ("discount_rate", "discount_factor")
NAMED = (
    Key("inspection_cost", Kind.COST, "The cost of an inspection"),
    Key("inspection_time", Kind.NUMBER, "The downtime of an inspection, in periods", 0),
    _LIMIT,
    Key("states", Kind.LIST, "The states, best first", required=True, entries=STATE),
    Key("transitions", Kind.MATRIX, "The chances of each state one period later"),
    Key("treatments", Kind.LIST, "Other work than a revision", entries=TREATMENT),
    _READINGS,
    Key("inspections", Kind.LIST, "Several ways to inspect", entries=INSPECTION),
    *COMMON,
)
PAPER = (
    Key("M", Kind.NUMBER, "The number of qualities", required=True),
    Key("T", Kind.LIMIT, "The longest wait, T_1 to T_M", by_state=True, spellings=("T_i",)),
    Key("J", Kind.COST, "The cost of an inspection", required=True),
    Key("R", Kind.COST, "R(0) to R(M-1)", required=True, by_state=True, spellings=("R(i)",)),
    Key("P", Kind.MATRIX, "The chances p_ij, with columns 0 to M", spellings=("p_ij",)),
    Key("p", Kind.COST, "p(1) to p(M)", required=True, by_state=True, spellings=("p(i)",)),
    *COMMON,
)


def by_spelling(keys: tuple[Key, ...]) -> dict[str, Key]:
    return {spelling: key for key in keys for spelling in (key.name, *key.spellings)}
