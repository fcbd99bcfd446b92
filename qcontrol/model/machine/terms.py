"""States and fields by the names that the user's file gives them."""

from dataclasses import dataclass

_SYMBOLS = {
    "inspection_cost": "J",
    "repair_cost": "R(0)",
    "running_cost": "p({})",
    "revision_cost": "R({})",
    "max_interval": "T_{}",
}


@dataclass(frozen=True)
class Terms:
    """The terms of the named form. `states` are best first, and end with any failure."""

    states: tuple[str, ...]

    form = "named"
    step = 1  # the direction in which the file lists the states
    heading = "State"
    limit_key = "max_interval"
    order_rule = "list the best state first"
    range_mark = " to "
    shortest_range = 4  # fewer states than this are named one by one

    def label(self, state: int) -> str:
        """A state as a message names it."""
        return f"'{self.states[state]}'"

    def mention(self, names: str) -> str:
        """One or more states within a sentence."""
        return names

    def field(self, key: str, state: int | None = None) -> str:
        return key if state is None else f"the {key} of {self.label(state)}"

    def limit(self, state: int, time: str) -> str:
        return f"max_interval {time} of {self.label(state)}"


class PaperTerms(Terms):
    """The report's notation."""

    form = "paper"
    step = -1
    heading = "Quality"
    limit_key = "T"
    order_rule = "quality M is the best"
    range_mark = "-"
    shortest_range = 3

    def label(self, state: int) -> str:
        return self.mention(self.states[state])

    def mention(self, names: str) -> str:
        return f"quality {names}"

    def field(self, key: str, state: int | None = None) -> str:
        if key in _SYMBOLS:
            return _SYMBOLS[key].format(self.states[state or 0])
        return super().field(key, state)

    def limit(self, state: int, time: str) -> str:
        return f"T_{self.states[state]} = {time}"
