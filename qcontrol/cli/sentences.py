"""The warnings about the command line itself."""

from collections.abc import Sequence

from qcontrol.errors import warning

IDLE_SEED = "--seed has no effect without --bootstrap"
IDLE_EFFORT = "--gap, --max-steps and --time-limit have no effect: this problem is solved exactly"
IDLE_START_FOR_CHART = "a first policy has no effect on the search for a chart"
IDLE_START_WITH_LIMITS = "a first policy has no effect with --at-most"
IDLE_FOR_CHART = "--start and --detail have no effect on the search for a chart"


def option_repeated(flag: str) -> str:
    return f"{flag} is given more than once; the last one counts"


def budget_may_be_one_amount(flag: str, text: str, caps: Sequence[float], amount: str) -> str:
    read = ", then ".join(f"{cap:.10g}" for cap in caps)
    hint = f"if {amount} was meant, write that"
    if "," in text:
        hint += "; to confirm a list, put a space after each comma"
    return warning(f"{flag} {text} looks like one amount, but was read as {read}", hint)


def values_may_be_one_amount(key: str, text: str) -> str:
    message = f"--vary {key}={text} looks like one amount, but commas separate the values"
    return warning(message, "write numbers with a decimal point, and without thousands separators")


def columns_lost(names: Sequence[str]) -> str:
    return f"the CSV has no column for {', '.join(names)}; use --json, or a file"
