"""Running HiGHS, and what each of its statuses means for a budget."""

from typing import Any

from qcontrol.errors import QcontrolError, error, missing_extra


def require_solver() -> Any:
    try:
        import highspy
    except ImportError:
        raise missing_extra("--budget", "budget", "highspy") from None
    return highspy


def loaded(model: Any) -> Any:
    """A silent solver that holds this linear program."""
    highspy = require_solver()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    # A warning only says that entries under small_matrix_value were dropped.
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise unsolved("it did not accept the model")
    return highs


def is_feasible(highs: Any) -> bool:
    """Solve a linear program: True at its optimum, and False if it is proved to have no solution.

    Any other status says nothing about the program, and is an error.
    """
    statuses = require_solver().HighsModelStatus
    # No cost is negative, so the program cannot be unbounded.
    infeasible = (statuses.kInfeasible, statuses.kUnboundedOrInfeasible)
    highs.run()
    if highs.getModelStatus() not in (statuses.kOptimal, *infeasible):
        # The last basis may be ill-conditioned, so start afresh with another method.
        highs.clearSolver()
        highs.setOptionValue("solver", "ipm")
        highs.run()
        highs.setOptionValue("solver", "choose")
    status = highs.getModelStatus()
    if status not in (statuses.kOptimal, *infeasible):
        raise unsolved(f"it stopped with the status '{highs.modelStatusToString(status)}'")
    return bool(status == statuses.kOptimal)


def solve_feasible(highs: Any) -> None:
    """Solve a linear program that is known to have a solution."""
    if not is_feasible(highs):
        raise unsolved("rounding errors made it reject a plan that exists")


def finds_whole_solution(highs: Any) -> bool:
    """Search an integer program. Any status will do, a limit too, if the solution is feasible."""
    feasible = require_solver().SolutionStatus.kSolutionStatusFeasible
    highs.run()
    return int(highs.getInfo().primal_solution_status) == int(feasible)


def unsolved(reason: str) -> QcontrolError:
    return error(
        f"HiGHS could not solve the budget's linear program: {reason}",
        "this does not show that the budget is too small; look for costs or sizes that are many "
        "orders of magnitude apart, or try a shorter --horizon",
    )
