"""A master problem as plain matrices, for SciPy. It reads the graph, and solves nothing with it."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def flow_matrix(graph):
    """At [node, choice]: what flows out, less what flows in."""
    rows, columns, values = [graph.node], [np.arange(len(graph.node))], [np.ones(len(graph.node))]
    for level in graph.levels:
        rows.append(level.nodes.stop + level.edge_target)
        columns.append(level.choices.start + level.edge_choice)
        values.append(-level.edge_chance)
    values, *cells = map(np.concatenate, (values, rows, columns))
    return sparse.csr_array((values, cells), shape=(graph.node_count, len(graph.node)))


def use_matrix(graph):
    """At [limit, period, choice]."""
    periods = np.arange(graph.period_count)[:, None]
    charged = [graph.charged_in[graph.period], *[graph.period] * (len(graph.use) - 1)]
    return np.array([use * (own == periods) for use, own in zip(graph.use, charged, strict=True)])


def optimum(master):
    """The least cost, or in phase one the least raise; None if there is no plan."""
    is_limited = master.limits < np.inf
    flows, uses = flow_matrix(master.graph), use_matrix(master.graph)[is_limited]
    costs = master.graph.cost
    if master.direction is not None:
        costs = np.append(0 * costs, 1)
        uses = np.column_stack([uses, -master.direction[is_limited]])
        flows = sparse.hstack([flows, sparse.csr_array((flows.shape[0], 1))])
    result = linprog(costs, uses, master.limits[is_limited], flows, master.supply)
    return result.fun if result.status == 0 else None
