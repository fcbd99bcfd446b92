"""All that pages, JSON and plots ask about a strategy."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple

from qcontrol.model.results import Outcome, Solution
from qcontrol.model.strategies import NEVER
from qcontrol.output import words


class Grid(NamedTuple):
    """A table for `Page.table`, and any note below it."""

    headings: list[str]
    align: str
    rows: list[list[str]]
    note: str = ""


class View(ABC):
    noun: str  # "policy"
    best: str  # "The optimum", as the subject of a sentence
    best_heading: str

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.problem = outcome.problem

    # The decisions

    @abstractmethod
    def sentences(self, has_table: bool = False) -> list[str]:
        """`has_table` says that this very strategy's table follows."""

    @abstractmethod
    def as_rule(self, is_fixed: bool) -> list[str]:
        """In a comparison. A rule that `is_fixed` has one interval throughout."""

    @abstractmethod
    def summary(self) -> str:
        """One short line."""

    def in_brief(self) -> str:
        """One line with enough to tell it from its neighbours in a sweep."""
        return self.summary()

    def revised_states(self) -> str:
        """The states that are revised when found; empty if none is ever known."""
        return ""

    @abstractmethod
    def revised_in_brief(self) -> str:
        """What is revised, for one cell."""

    @abstractmethod
    def unused_work(self) -> list[str]:
        """A sentence on the treatments, and the ways to inspect, that it does without."""

    @abstractmethod
    def grid(self) -> Grid:
        """Every decision."""

    @abstractmethod
    def fields(self, with_values: bool = True) -> dict[str, Any]:
        """Its key in the JSON, with the entries."""

    @abstractmethod
    def key(self) -> Hashable:
        """Equal for two strategies that act alike on a machine that starts new."""

    def fleet_cells(self) -> list[str]:
        """The cost with its unit, the wait from new, and what is revised."""
        interval = self.outcome.policy.first_interval
        wait = "never" if interval == NEVER else words.periods(self.problem, interval)
        problem = self.problem
        unit = "in present cost" if problem.discount_rate else words.per_period(problem)
        cost = words.cost(problem, self.outcome.objective)
        return [f"{cost} {unit}", wait, self.revised_in_brief()]

    # What was proved, if the result is a solution

    @abstractmethod
    def answer(self, solution: Solution) -> str:
        """Its cost, as a sentence without the full stop."""

    def gap_sentences(self, solution: Solution) -> list[str]:
        return []

    def gap_fields(self, solution: Solution) -> dict[str, float]:
        return {}

    def bound_sentence(self, bound: str, after_bound: str) -> str:
        return f"Proved lower bound: {bound}, {after_bound}."

    @abstractmethod
    def after_bound(self, solution: Solution) -> str:
        """What follows the lower bound in its sentence."""

    @abstractmethod
    def nothing_cheaper(self, solution: Solution) -> str:
        """For the user's own strategy, if the solution is no cheaper."""

    def comparison_caveats(self, solution: Solution) -> list[str]:
        return []
