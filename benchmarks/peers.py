"""The problem as an ordinary MDP, solved by general tools. Only their solve is timed.

A state is (last known quality, periods since), and every action takes one period. An inspection is
merged with the period before it and a revision with the period after it, so there are no
instantaneous steps and just M T states. Chances below 1e-12 are dropped to keep the model sparse.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

TOLERANCE = 1e-6
Solver = Callable[[], tuple[float, float]]  # returns the cost and the seconds


def expanded(machine: dict) -> tuple[list[sparse.csr_matrix], np.ndarray, np.ndarray]:
    """The transitions of each action, their costs, and where each is a real choice.

    The actions: run and wait, run and inspect, and the same two after a revision.
    """
    matrix = machine["transitions"]
    size, limit = len(matrix), int(np.max(machine["max_interval"]))
    wear, fail, known = matrix[:, :size], matrix[:, size], np.arange(size)
    belief, waits, inspections, costs = np.eye(size), [], [], []
    discount = 1 / (1 + machine.get("discount_rate", 0))
    for age in range(limit):
        failing, ahead = belief @ fail, belief @ wear
        alive = ahead.sum(axis=1)
        running = belief @ machine["running_cost"] + discount * failing * machine["repair_cost"]
        inspecting = running + discount * alive * machine["inspection_cost"]
        seen = np.where(ahead > 1e-12, ahead, 0)
        seen[:, 0] += 1 - seen.sum(axis=1)
        inspect = sparse.csr_matrix(seen.clip(min=0))
        inspect.resize(size, size * limit)
        wait = inspect
        if age + 1 < limit:
            cells = np.tile(known, 2), np.append(known * 0, known + (age + 1) * size)
            wait = sparse.csr_matrix((np.append(failing, 1 - failing), cells), inspect.shape)
            wait.eliminate_zeros()
        waits.append(wait)
        inspections.append(inspect)
        costs.append(np.column_stack([running if age + 1 < limit else inspecting, inspecting]))
        belief = ahead / alive[:, None]
    actions, cost = (
        [sparse.vstack(waits, "csr"), sparse.vstack(inspections, "csr")],
        np.vstack(costs),
    )
    rows = np.arange(size * limit)
    revisable = (rows > 0) & (rows < size)
    source = np.where(revisable, 0, rows)
    revised_cost = cost[source]
    revised_cost[revisable] += machine["revision_cost"][1:, None]
    is_real = np.column_stack([rows < size * (limit - 1), rows >= 0, revisable, revisable])
    return [*actions, *(each[source] for each in actions)], np.hstack([cost, revised_cost]), is_real


def storm(machine: dict) -> Solver:
    import stormpy

    actions, costs, is_real = expanded(machine)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.drn")
        with path.open("w") as file:
            file.write("@type: MDP\n@parameters\n\n@reward_models\ncost\n")
            file.write(f"@nr_states\n{len(costs)}\n@nr_choices\n{is_real.sum()}\n@model\n")
            for state, choices in enumerate(is_real):
                file.write(f"state {state} [0]{' init' * (state == 0)}\n")
                for number, action in enumerate(np.flatnonzero(choices)):
                    matrix = actions[action]
                    row = slice(*matrix.indptr[state : state + 2])
                    file.write(f"\taction {number} [{costs[state, action]:.17g}]\n")
                    pairs = zip(
                        matrix.indices[row].tolist(), matrix.data[row].tolist(), strict=True
                    )
                    file.writelines(f"\t\t{target} : {chance!r}\n" for target, chance in pairs)
        model = stormpy.build_model_from_drn(str(path))
    (question,) = stormpy.parse_properties("Rmin=? [LRA]")

    def solve() -> tuple[float, float]:
        start = time.perf_counter()
        result = stormpy.model_checking(model, question, only_initial_states=True)
        return result.get_value(0), time.perf_counter() - start

    return solve


def pymdptoolbox(machine: dict) -> Solver:
    import mdptoolbox.mdp

    actions, costs, _ = expanded(machine)
    mdptoolbox.mdp._util.check = lambda *_: None  # its input check makes the matrices dense
    if len(costs) <= 300:
        actions = np.array([action.toarray() for action in actions])  # quicker when small

    def solve() -> tuple[float, float]:
        with warnings.catch_warnings(action="ignore"):
            method = mdptoolbox.mdp.RelativeValueIteration(actions, -costs, TOLERANCE, 10**9)
        start = time.perf_counter()
        method.run()
        return -method.average_reward, time.perf_counter() - start

    return solve


def quantecon(machine: dict) -> Solver:
    """The quickest of its methods counts. Plain value iteration is far slower than these two."""
    from quantecon.markov import DiscreteDP

    actions, costs, is_real = expanded(machine)
    state, action = is_real.nonzero()
    transitions = sparse.vstack(actions, "csr")[action * len(costs) + state]
    discount = 1 / (1 + machine["discount_rate"])
    model = DiscreteDP(-costs[state, action], transitions, discount, state, action)
    model.solve("modified_policy_iteration", max_iter=1)  # compiles its loops

    def timed(method: str) -> tuple[float, float]:
        start = time.perf_counter()
        result = model.solve(method, epsilon=TOLERANCE, max_iter=10**6)
        return -result.v[0], time.perf_counter() - start

    def solve() -> tuple[float, float]:
        runs = [timed("policy_iteration"), timed("modified_policy_iteration")]
        return min(runs, key=lambda run: run[1])

    return solve
