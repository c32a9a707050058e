"""Awkward random graphs, and their PPR and hitting times by plain inversion in 400-digit arithmetic."""

from decimal import Decimal, localcontext
from functools import cache

import networkx as nx
import numpy as np

from leoindex import Graph

SHAPES = ("sparse", "dense", "chain", "pieces")


@cache
def awkward(seed, directed, decades=1, n=22):
    """A graph and its dense weights. Between them the shapes have loops, sinks, chains and lone nodes."""
    random = np.random.default_rng(seed)
    shape = SHAPES[seed % len(SHAPES)]
    density = {"sparse": 1.8, "dense": 6, "chain": 0.15, "pieces": 4}[shape] / n
    present = random.random((n, n)) < (density if directed else density / 1.5)
    steps = np.arange(n - 1)
    if shape == "chain":
        present[steps, steps + 1] = True
        present[steps + 1, steps] |= random.random(n - 1) < 0.7
    if shape == "pieces":
        piece = np.sort(random.integers(0, 4, n))
        present &= (piece[:, None] == piece) | (directed & (piece[:, None] + 1 == piece) & (piece == 1))
    weights = present * 10 ** random.uniform(-decades / 2, decades / 2, (n, n))
    if not directed:
        weights = np.triu(weights) + np.triu(weights, 1).T
    order = random.permutation(n)
    weights = weights[np.ix_(order, order)]
    return Graph.from_scipy(weights, directed=directed), weights


def _steps(weights):
    exact = np.array([[Decimal(weight) for weight in row] for row in weights.tolist()])
    return np.array([row / (row.sum() or 1) for row in exact])


def _solve(matrix, rhs):
    table = np.hstack([matrix, rhs])
    for pivot in range(len(matrix)):
        table[pivot] /= table[pivot, pivot]
        for row in np.flatnonzero(table[:, pivot]):
            if row != pivot:
                table[row] -= table[row, pivot] * table[pivot]
    return table[:, len(matrix) :]


def _identity(n):
    return np.eye(n, dtype=int).astype(object) * Decimal(1)


def visits(weights, restart):
    """Row i is node i's PPR before it is normalized."""
    with localcontext(prec=400):
        identity, restart = _identity(len(weights)), Decimal(restart)
        return _solve(identity - (1 - restart) * _steps(weights), restart * identity).astype(float)


def hitting_times(weights):
    n = len(weights)
    times = np.where(np.eye(n), 0, np.inf)
    with localcontext(prec=400):
        steps = _steps(weights)
        for target in range(n):
            stopped = nx.DiGraph(weights * (np.arange(n) != target)[:, None])
            arriving = nx.ancestors(stopped, target) | {target}
            sure = [i for i in arriving - {target} if nx.descendants(stopped, i) <= arriving]
            if sure:
                system = _identity(len(sure)) - steps[np.ix_(sure, sure)]
                times[sure, target] = _solve(system, np.full((len(sure), 1), Decimal(1)))[:, 0]
    return times


def check_ranking(ranking, truth, allowed, k, tol, descending):
    """The bounds hold and are tight, and the nodes are the true top k but for ties within `tol`."""
    reachable = [node for node in allowed if (truth[node] > 0 if descending else truth[node] < np.inf)]
    best = sorted(truth[reachable], reverse=descending)[:k]
    assert len(set(ranking.nodes)) == len(ranking) == len(best)
    assert set(ranking.nodes) <= set(reachable)
    true = truth[ranking.nodes]
    assert (ranking.lower <= true).all() and (true <= ranking.upper).all()
    assert (ranking.lower <= ranking.scores).all() and (ranking.scores <= ranking.upper).all()
    assert (ranking.upper - ranking.lower <= tol * true).all()
    np.testing.assert_allclose(true, best, rtol=2 * tol)
    order = [(-score if descending else score, node) for node, score in ranking]
    assert order == sorted(order)
