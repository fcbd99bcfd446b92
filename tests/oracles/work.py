"""Treatments, discounting and charts, one period at a time and with each discount written out."""

import numpy as np
from scipy.optimize import linprog


class Parts:
    def __init__(self, machine):
        self.machine, self.size = machine, len(machine["running_cost"])
        self.b = 1 / (1 + machine.get("discount_rate", 0))
        self.new = np.eye(self.size)[0]
        self.revision_cost = np.asarray(machine["revision_cost"], float)
        self.revision_time = np.broadcast_to(machine.get("revision_time", 0.0), self.size)

    def run(self, state, treatment, periods):
        """After each period: the discounted chances of each state and of being new again, and the
        discounted cost and the time so far."""
        machine, b = self.machine, self.b
        alive, renewed, cost, time = np.eye(self.size)[state], 0.0, 0.0, 0.0
        matrix, repair_time = machine["transitions"], machine.get("repair_time", 0)
        if treatment:
            cost, time = treatment.cost[state], treatment.time[state]
            alive = alive * b**time
            if treatment.effect is None:
                matrix = treatment.transitions
            else:
                alive = alive @ treatment.effect
        for _ in range(periods):
            ahead = b * alive @ matrix
            failed = ahead[self.size :].sum()
            cost += alive @ machine["running_cost"] + failed * (machine["repair_cost"] or 0)
            time += alive.sum() + failed * repair_time
            renewed += failed * b**repair_time
            alive, matrix = ahead[: self.size], machine["transitions"]
            yield alive, renewed, cost, time

    def revising(self, chances):
        """The discounted chance of being new afterwards, the cost and the time."""
        costs = np.where(chances > 0, self.revision_cost, 0)
        return chances @ self.b**self.revision_time, chances @ costs, chances @ self.revision_time


def _actions(parts, state):
    machine, look = parts.machine, parts.machine.get("inspection_time", 0)
    if state and parts.revision_cost[state] < np.inf:
        back, cost, time = parts.revising(np.eye(parts.size)[state])
        yield back * parts.new, cost, time
    limit = int(np.broadcast_to(machine["max_interval"], parts.size)[state])
    for treatment in [None, *machine.get("treatments", ())]:
        if treatment and treatment.cost[state] == np.inf:
            continue
        for alive, renewed, cost, time in parts.run(state, treatment, limit):
            following = alive * parts.b**look + renewed * parts.new
            looks = alive.sum()
            yield following, cost + looks * machine["inspection_cost"], time + looks * look
            if machine.get("blind_revision"):
                back, price, downtime = parts.revising(alive)
                yield (renewed + back) * parts.new, cost + price, time + downtime


def least_cost(machine):
    """The present or the average cost, from how often each (state, action) is used."""
    parts = Parts(machine)
    states, actions = {0}, {}
    while states - actions.keys():
        state = min(states - actions.keys())
        actions[state] = list(_actions(parts, state))
        states |= {at for following, _, _ in actions[state] for at in np.flatnonzero(following)}
    rows = [(np.eye(parts.size)[i] - to, c, t) for i in actions for to, c, t in actions[i]]
    flows, costs, times = (np.array(column) for column in zip(*rows, strict=True))
    equations = flows.T if parts.b < 1 else np.vstack([times, flows.T[1:]])
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(costs, A_eq=equations, b_eq=parts.new, options=tight)
    assert result.status == 0, result.message
    return result.fun


def chart_cost(machine, steps):
    """From the chain of all (step, true state). The steps are as in the JSON, and all end."""
    parts, size = Parts(machine), len(machine["running_cost"])
    treatments = {each.name: each for each in machine.get("treatments", ())}
    methods = {each.name: each for each in machine["inspections"]}
    count = len(steps) * size
    chances, costs, times = np.zeros((count, count)), np.zeros(count), np.zeros(count)
    for node in range(count):
        step, state = steps[node // size], node % size
        *_, last = parts.run(state, treatments.get(step["treatment"]), step["interval"])
        alive, chances[node, 0], costs[node], times[node] = last
        shows = {None: np.ones(size)}
        if method := methods.get(step["inspection"]):
            costs[node] += alive.sum() * method.cost
            times[node] += alive.sum() * method.time
            alive = alive * parts.b**method.time
            shows = dict(zip(map(str, range(1, size + 1)), np.eye(size), strict=True))
            if method.readings:
                shows = dict(zip(method.readings.names, method.readings.chances.T, strict=True))
        for outcome in step["outcomes"]:
            seen, first = alive * shows[outcome["reading"]], (outcome["next"] - 1) * size
            if outcome["revise"]:
                back, cost, time = parts.revising(seen)
                chances[node, 0] += back
                costs[node] += cost
                times[node] += time
            else:
                chances[node, first : first + size] += seen
    if parts.b < 1:
        return np.linalg.solve(np.eye(count) - chances, costs)[0]
    limit = (np.eye(count) + chances) / 2
    for _ in range(60):
        limit = limit @ limit
        limit /= np.maximum(limit.sum(axis=1, keepdims=True), 1e-300)
    (ends,) = (limit[0] > 1e-14).nonzero()
    return limit[0, ends] @ (limit[ends] @ costs / (limit[ends] @ times))
