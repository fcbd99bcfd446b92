"""What the analyses ask of a solver, and the exact one. `chart_solver` and `ageing_solver`
have the others."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Generic, TypeVar, cast

from qcontrol.errors import error
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Round, Solution
from qcontrol.model.results.doubts import FreeDowntime
from qcontrol.model.strategies import NEVER, Strategy
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.embedded import EmbeddedChain
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.diagnostics import free_downtime
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.trace import Trace, trace_policy
from qcontrol.solver.optimum import optimum
from qcontrol.solver.outcome import evaluate_policy

if TYPE_CHECKING:
    from qcontrol.model.progress import Progress

_Strategy = TypeVar("_Strategy", bound=Strategy)
Solved = Callable[[Problem], Outcome]  # gives the optimum of a variant of the problem

DEFAULT_GAP = 0.001


class Effort:
    """How far to take the search for a chart. The exact solver needs none of this.

    Args:
        gap: Stop when no policy can be cheaper by more than this share of the cost.
        max_steps: Make the chart this small, even if that opens the gap.
        time_limit: Stop after so many seconds. Without it, results repeat exactly.
        on_round: Called with each `Round` of the search.
    """

    def __init__(
        self,
        gap: float = DEFAULT_GAP,
        max_steps: int | None = None,
        time_limit: float | None = None,
        on_round: Callable[[Round], None] = lambda _: None,
    ) -> None:
        if not 0 <= gap < 1 or (max_steps is not None and max_steps < 1):
            raise error("the gap must be from 0 to under 100%, and max_steps 1 or more")
        self.gap = gap
        self.max_steps = max_steps
        self.time_limit = time_limit
        self.on_round = on_round


class Solver(ABC, Generic[_Strategy]):
    is_exact: bool  # it proves an optimum, and so takes a first policy but no `Effort`

    @abstractmethod
    def optimum(self, dynamics: Dynamics, start: Policy | None, effort: Effort | None) -> Solution:
        """The best strategy that it finds, with a bound on all."""

    def trace(self, problem: Problem, start: Policy | None, effort: Effort | None) -> Trace:
        """The same, with the way there."""
        solution = self.optimum(Dynamics(problem), start, effort)
        return Trace(solution, start=None, values=(), functions=None, without_values=None)

    @abstractmethod
    def outcome(self, dynamics: Dynamics, strategy: _Strategy) -> Outcome:
        """The exact long run of any strategy of its kind."""

    def chain(self, dynamics: Dynamics, strategy: _Strategy) -> EmbeddedChain:
        """The Markov chain behind that, on the machine's own states. One that ages has none."""
        raise NotImplementedError

    def free_downtime(self, dynamics: Dynamics, outcome: Outcome) -> Iterable[FreeDowntime]:
        chain = self.chain(dynamics, cast(_Strategy, outcome.policy))
        return free_downtime(chain, outcome)

    @abstractmethod
    def every(
        self,
        problem: Problem,
        interval: float | str,
        revise_at: Sequence[str],
        inspection: str | None,
    ) -> _Strategy:
        """The strategy that inspects at a fixed interval."""

    @abstractmethod
    def best_fixed(self, dynamics: Dynamics, progress: "Progress") -> tuple[Outcome, bool]:
        """The best of those, and whether every interval was tried."""

    def left_alone(self, dynamics: Dynamics) -> Outcome:
        """Running to failure."""
        return evaluate_policy(dynamics, Policy.every(dynamics.problem, NEVER))

    def best_age(self, dynamics: Dynamics) -> Outcome:
        """The best revision at one age, without any inspection."""
        from qcontrol.analysis.best_age import best_age  # only `compare` needs it

        return best_age(dynamics)

    def own_rules(self, dynamics: Dynamics, solved: Solved) -> dict[str, Outcome]:
        """What else its optimum is worth comparing with."""
        return {}


class ExactSolver(Solver[Policy]):
    is_exact = True

    def optimum(self, dynamics: Dynamics, start: Policy | None, effort: Effort | None) -> Solution:
        return optimum(dynamics, start)

    def trace(self, problem: Problem, start: Policy | None, effort: Effort | None) -> Trace:
        return trace_policy(problem, start)

    def outcome(self, dynamics: Dynamics, strategy: Policy) -> Outcome:
        return evaluate_policy(dynamics, strategy)

    def chain(self, dynamics: Dynamics, strategy: Policy) -> EmbeddedChain:
        return PolicyChain(dynamics, strategy)

    def every(
        self,
        problem: Problem,
        interval: float | str,
        revise_at: Sequence[str],
        inspection: str | None,
    ) -> Policy:
        if inspection not in (None, problem.methods[0].name):
            raise error(f"unknown inspection '{inspection}'", "this problem has only one")
        if len(revise_at) > 1:
            raise error("several limits are for a sample's mean", "name one state to revise from")
        return Policy.every(problem, interval, *revise_at)

    def best_fixed(self, dynamics: Dynamics, progress: "Progress") -> tuple[Outcome, bool]:
        from qcontrol.analysis.fixed_interval import best_fixed_interval  # only `compare` needs it

        problem = dynamics.problem
        interval, threshold, tried_all = best_fixed_interval(dynamics, progress)
        revise_at = None if threshold is None else problem.states[threshold]
        return evaluate_policy(dynamics, Policy.every(problem, interval, revise_at)), tried_all
