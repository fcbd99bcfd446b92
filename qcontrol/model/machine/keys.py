"""Each key of a problem file, once. Reading, --set, `check` and the schema follow from this."""

import math
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    COST = auto()
    NUMBER = auto()
    RUNNING_COST = auto()  # per period, or per a unit of time
    TIME = auto()  # in periods, or with a unit
    LIMIT = auto()  # a time of whole periods, or infinity
    RATE = auto()  # a share, perhaps "per" a unit of time
    TEXT = auto()
    FLAG = auto()
    STAY = auto()  # a time, or a mapping with a law
    MATRIX = auto()
    LIST = auto()  # of named entries


COSTS = (Kind.COST, Kind.RUNNING_COST)
TIMED = (Kind.TIME, Kind.LIMIT, Kind.RUNNING_COST, Kind.STAY)


class FileKey(NamedTuple):
    """`default` is the value if it is left out. A key `by_state` may give each state its own."""

    name: str
    kind: Kind
    meaning: str
    default: float | None = None
    required: bool = False
    by_state: bool = False
    entries: tuple["FileKey", ...] = ()
    spellings: tuple[str, ...] = ()

    @property
    def is_single(self) -> bool:
        return self.kind not in (Kind.MATRIX, Kind.LIST) and not self.by_state


_NAME = FileKey("name", Kind.TEXT, "What the output calls it", required=True)
_READINGS = FileKey("readings", Kind.MATRIX, "For each true state, the chance of each reading")
_LIMIT = FileKey("max_interval", Kind.LIMIT, "The longest wait until the next action", math.inf)

WORKING_STATE = (
    FileKey("running_cost", Kind.RUNNING_COST, "Per period, or as in 300 per year", 0),
    FileKey("revision_cost", Kind.COST, "The cost of making the machine new from here", math.inf),
    FileKey("revision_time", Kind.TIME, "The downtime of a revision", 0),
    _LIMIT,
)
FAILURE = (
    FileKey("repair_cost", Kind.COST, "Makes this last state the failure, repaired at once", 0),
    FileKey("repair_time", Kind.TIME, "The downtime of a repair", 0),
)
LAW = (
    FileKey(
        "law", Kind.TEXT, "weibull, lognormal, gamma, gompertz, fixed or exponential", None, True
    ),
    FileKey("shape", Kind.NUMBER, "Of a Weibull or a gamma law; above 1, the hazard rises"),
    FileKey("sigma", Kind.NUMBER, "Of a lognormal law: the standard deviation of the logarithm"),
    FileKey("scale", Kind.TIME, "Of a Weibull law: the characteristic life"),
    FileKey("mean", Kind.TIME, "The mean time"),
    FileKey("median", Kind.TIME, "The time by which half have left the state"),
    FileKey("b10", Kind.TIME, "The time by which 10% have left the state"),
    FileKey("sd", Kind.TIME, "The standard deviation, with mean"),
    FileKey("hazard", Kind.RUNNING_COST, "Of a Gompertz law: the hazard at age 0, as a rate"),
    FileKey("growth", Kind.RUNNING_COST, "Of a Gompertz law: the rate at which the hazard grows"),
)
LASTS = FileKey(
    "lasts", Kind.STAY, "The mean time until the next state, or its law", math.inf, entries=LAW
)
DOWN = FileKey("down", Kind.FLAG, "The machine does not do its job here, as a valve that is stuck")
STATE = (_NAME, *WORKING_STATE, DOWN, LASTS, *FAILURE)
TREATMENT = (
    _NAME,
    FileKey("cost", Kind.COST, "A state that is left out cannot have it", math.inf, True, True),
    FileKey("time", Kind.TIME, "The downtime", 0, by_state=True),
    FileKey("effect", Kind.MATRIX, "Where it moves each state, at once"),
    FileKey("transitions", Kind.MATRIX, "The chances of the period that follows it"),
    FileKey("blind", Kind.FLAG, "Whether it may be done without an inspection first"),
)
SAMPLING = (
    FileKey("detects", Kind.NUMBER, "The chance of a find, in each state", math.inf, by_state=True),
    FileKey("sample", Kind.NUMBER, "The number of items, with defective or with mean and sd"),
    FileKey("defective", Kind.NUMBER, "An item's chance of a defect", math.inf, by_state=True),
    FileKey("mean", Kind.NUMBER, "The mean of an item's measure", math.inf, by_state=True),
    FileKey("sd", Kind.NUMBER, "The standard deviation of one item", math.inf, by_state=True),
)
INSPECTION = (
    _NAME,
    FileKey("cost", Kind.COST, "The cost of one inspection", required=True),
    FileKey("time", Kind.TIME, "The downtime", 0),
    _READINGS,
    *SAMPLING,
)
COMMON = (
    FileKey("format", Kind.NUMBER, "The version of the file format: 1", 1),
    FileKey("name", Kind.TEXT, "A title for the output"),
    FileKey("period", Kind.TEXT, "What a period is, such as year or 15 minutes"),
    FileKey("time_unit", Kind.TEXT, "What the clock counts, if that is use: km, or cycles"),
    FileKey("group", Kind.TEXT, "The group of units that this problem is for"),
    FileKey("blind_revision", Kind.FLAG, "Allows a revision without an inspection"),
    FileKey("discount_rate", Kind.RATE, "Per period, as in 4%; or as in 4% per year", 0),
    FileKey("discount_factor", Kind.RATE, "Instead of the rate: 1 / (1 + rate), as in 0.95", 1),
)
TEXTS = tuple(key.name for key in COMMON if key.kind is Kind.TEXT)  # even if they look like numbers
DISCOUNTS = ("discount_rate", "discount_factor")
NAMED = (
    FileKey("inspection_cost", Kind.COST, "Without it, there is no way to inspect"),
    FileKey("inspection_time", Kind.TIME, "The downtime of an inspection", 0),
    _LIMIT,
    FileKey("states", Kind.LIST, "The states, best first", required=True, entries=STATE),
    FileKey("transitions", Kind.MATRIX, "The chances of each state one period later"),
    FileKey("rates", Kind.MATRIX, "Instead of transitions: the rate from each state to others"),
    FileKey("treatments", Kind.LIST, "Other work than a revision", entries=TREATMENT),
    _READINGS,
    FileKey("inspections", Kind.LIST, "Several ways to inspect", entries=INSPECTION),
    *COMMON,
)
PAPER = (
    FileKey("M", Kind.NUMBER, "The number of qualities", required=True),
    FileKey("T", Kind.LIMIT, "The longest wait, T_1 to T_M", by_state=True, spellings=("T_i",)),
    FileKey("J", Kind.COST, "The cost of an inspection", required=True),
    FileKey("R", Kind.COST, "R(0) to R(M-1)", required=True, by_state=True, spellings=("R(i)",)),
    FileKey("P", Kind.MATRIX, "The chances p_ij, with columns 0 to M", spellings=("p_ij",)),
    FileKey(
        "p", Kind.RUNNING_COST, "p(1) to p(M)", required=True, by_state=True, spellings=("p(i)",)
    ),
    *COMMON,
)


def by_spelling(keys: tuple[FileKey, ...]) -> dict[str, FileKey]:
    return {spelling: key for key in keys for spelling in (key.name, *key.spellings)}
