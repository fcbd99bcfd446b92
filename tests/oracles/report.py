"""The report's model: a linear program, a chain of single periods, and section 5 to the letter."""

import numpy as np
from scipy.optimize import linprog


def _parts(machine):
    matrix = np.asarray(machine["transitions"], float)
    size = len(machine["running_cost"])
    fail = matrix[:size, size] if matrix.shape[1] > size else np.zeros(size)
    revision_time = np.broadcast_to(machine.get("revision_time", 0.0), size)
    return size, matrix[:size, :size], fail, revision_time


def linear_program(machine, horizon=None):
    """The least cost per period, from how often each (state, action) is used.

    `horizon` stands in for a missing limit.
    """
    size, wear, fail, revision_time = _parts(machine)
    limits = np.broadcast_to(machine["max_interval"], size)
    revision_cost = np.asarray(machine["revision_cost"], float)
    new = np.eye(size)[0]
    reachable = np.linalg.matrix_power(np.eye(size) + (wear > 0), size)[0] > 0
    flows, times, costs = [], [], []

    def action(state, following, cost, time):
        flows.append(np.eye(size)[state] - following)
        costs.append(cost)
        times.append(time)

    for state in np.flatnonzero(reachable):
        if state and np.isfinite(revision_cost[state]):
            action(state, new, revision_cost[state], revision_time[state])
        alive, cost, time, failed = np.eye(size)[state], 0.0, 0.0, 0.0
        for _ in range(int(min(limits[state], horizon or np.inf))):
            cost += alive @ machine["running_cost"] + alive @ fail * (machine["repair_cost"] or 0)
            time += alive.sum() + alive @ fail * machine.get("repair_time", 0)
            failed += alive @ fail
            alive = alive @ wear
            action(
                state,
                alive + failed * new,
                cost + alive.sum() * machine["inspection_cost"],
                time + alive.sum() * machine.get("inspection_time", 0),
            )
            if machine.get("blind_revision"):
                action(state, new, cost + alive @ revision_cost, time + alive @ revision_time)
    result = linprog(
        costs,
        A_eq=np.vstack([np.array(flows).T[1:], times]),
        b_eq=np.eye(size)[-1],
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    assert result.status == 0, result.message
    return result.fun


def policy_rates(machine, revise, interval, blind):
    """Per period: the four costs, the three event rates and the uptime of a machine from new.

    The chain has a state for each (true state, last seen, periods since), one step a period.
    """
    _, wear, fail, revision_time = _parts(machine)
    nodes, waiting, edges = {(0, 0, 0): 0}, [(0, 0, 0)], []
    amounts = {}
    while waiting:
        true, seen, age = node = waiting.pop()
        total = np.zeros(9)  # the eight results, then the time
        total[[0, 7, 8]] = machine["running_cost"][true], 1, 1
        targets = [((0, 0, 0), fail[true])]
        total[[3, 6, 8]] += fail[true] * np.array(
            [machine["repair_cost"] or 0, 1, machine.get("repair_time", 0)]
        )
        for following in np.flatnonzero(wear[true]):
            chance = wear[true, following]
            if age + 1 < interval[seen]:
                target = (following, seen, age + 1 if np.isfinite(interval[seen]) else 0)
            else:
                target = (following, following, 0)
                if not blind[seen]:
                    total[[1, 4, 8]] += chance * np.array(
                        [machine["inspection_cost"], 1, machine.get("inspection_time", 0)]
                    )
                if blind[seen] or revise[following]:
                    target = (0, 0, 0)
                    total[[2, 5, 8]] += chance * np.array(
                        [machine["revision_cost"][following], 1, revision_time[following]]
                    )
            targets.append((target, chance))
        for target, chance in targets:
            if target not in nodes:
                nodes[target] = len(nodes)
                waiting.append(target)
            edges.append((nodes[node], nodes[target], chance))
        amounts[nodes[node]] = total
    limit = np.eye(len(nodes)) / 2  # staying put half the time removes periodicity
    for source, target, chance in edges:
        limit[source, target] += chance / 2
    for _ in range(70):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    long_run = limit @ np.array([amounts[index] for index in range(len(nodes))])
    return limit[0] @ (long_run[:, :8] / long_run[:, 8:])


def policy_cost(machine, policy):
    return policy_rates(machine, policy.revise, policy.interval, policy.blind)[:4].sum()


def step_two(inspection, matrix, v, i, limit, present):
    """The report's step II for quality i, by its own k. `v` has the qualities 1 to M.

    Gives (n, inspect, go on, as before, t_i(n)) for each row, and (1 - p_i0) alpha_i(1).
    """

    def p_tilde(n):  # (1)
        row = np.linalg.matrix_power(matrix, n)[i]
        return row[1:] / row[1:].sum()

    def q(n):  # (2)
        return sum(p_tilde(n) * (1 - matrix[1:, 0]))

    alpha, t = {limit: inspection + p_tilde(limit) @ v}, {limit: limit}
    rows = [(limit, alpha[limit], None, None, limit)]
    for k in range(1, limit - present + 1):
        n = limit - k
        a_k1, a_k2 = inspection + p_tilde(n) @ v, q(n) * alpha[n + 1]
        alpha[n], t[n] = (a_k1, n) if a_k2 > a_k1 else (a_k2, t[n + 1])
        rows.append((n, a_k1, a_k2, None, t[n]))
    beta = {present: inspection + p_tilde(present) @ v}
    for k in range(limit - present + 1, limit):
        n = limit - k
        b_k1, b_k2, b_k3 = q(n) * beta[n + 1], inspection + p_tilde(n) @ v, q(n) * alpha[n + 1]
        alpha[n], t[n] = (b_k2, n) if b_k2 < b_k1 and b_k2 < b_k3 else (b_k3, t[n + 1])
        beta[n] = b_k1
        rows.append((n, b_k2, b_k3, b_k1, t[n]))
    return rows, (1 - matrix[i, 0]) * alpha[1]


def section_5(limits, inspection, running, renewal, matrix):
    """The report's iteration, formula by formula, with its own numbering: 0 is broken, M best.

    `limits` and `running` have a dummy entry 0. Yields y, v(1..M), and the next R_z and t_i.
    """
    best = len(matrix) - 1
    qualities = range(1, best + 1)
    powers = [np.linalg.matrix_power(matrix, n) for n in range(max(limits) + 1)]
    inner = np.eye(best) - matrix[1:, 1:]
    k0 = np.append(0, np.linalg.solve(inner, running[1:]))  # (3), (4)
    t0 = np.append(0, np.linalg.solve(inner, np.ones(best)))  # (5)
    k = [renewal[i] + k0[best] - k0[i] for i in range(best)]  # (6)
    t = [t0[best] - t0[i] for i in range(best)]  # (7)

    def given_alive(i, n):  # (1)
        return powers[n][i, 1:] / powers[n][i, 1:].sum()

    def q(i, n):  # (2)
        return given_alive(i, n) @ (1 - matrix[1:, 0])

    revised, waits = set(range(1, best)), list(limits)
    while True:
        kept = [i for i in qualities if i not in revised]
        left, right = np.zeros((len(kept) + 1,) * 2), np.zeros(len(kept) + 1)
        for row, i in enumerate(kept):
            ahead = powers[waits[i]][i]
            left[row, :-1] = [(i == j) - ahead[j] for j in kept]
            left[row, -1] = sum(ahead[j] * (t[j] - t[0]) for j in revised)
            right[row] = ahead[1:].sum() * inspection + sum(
                ahead[j] * (k[j] - k[0]) for j in revised
            )
        left[-1, -2:], right[-1] = (1, -t[0]), -k[0]
        *solved, y = np.linalg.solve(left, right)
        revising = [k[i] - k[0] - y * (t[i] - t[0]) for i in range(best)]
        v = np.array([*revising, 0])
        v[kept] = solved

        next_revised, next_waits = set(), list(waits)
        for i in qualities:
            inspect = {n: inspection + given_alive(i, n) @ v[1:] for n in range(1, limits[i] + 1)}
            alpha, next_waits[i], beta = inspect[limits[i]], limits[i], inspect[waits[i]]
            for n in range(limits[i] - 1, 0, -1):
                alpha *= q(i, n)
                if n < waits[i]:
                    beta *= q(i, n)
                if inspect[n] < alpha and (n >= waits[i] or inspect[n] < beta):
                    alpha, next_waits[i] = inspect[n], n
            keeping = (1 - matrix[i, 0]) * alpha
            if i < best and revising[i] < keeping and (i in revised or revising[i] < v[i]):
                next_revised.add(i)
        yield y, v[1:], next_revised, next_waits[1:]
        if (next_revised, next_waits) == (revised, waits):
            return
        revised, waits = next_revised, next_waits
