"""The periods that have a length on the calendar."""

PERIOD_DAYS = {
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 30.436875,
    "quarter": 91.310625,
    "year": 365.2425,
}


def calendar_period(name: str) -> str | None:
    """The entry of PERIOD_DAYS that a problem's period stands for, if any."""
    period = name.strip().lower().removesuffix("s")
    return period if period in PERIOD_DAYS else None
