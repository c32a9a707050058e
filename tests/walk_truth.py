"""Random graphs, and slow dense truth for the truncated and discounted times."""

import numpy as np
from scipy.sparse import csr_array

from leoindex.graph.graph import Graph
from leoindex.online.search import Search


def random_weights(seed, n=40):
    """Directed for odd seeds, weighted for every other pair; with loops, dead ends and stray nodes."""
    random = np.random.default_rng(seed)
    pull = random.pareto(2.0, n) + 0.5
    matrix = (random.random((n, n)) < (1.6 + seed % 2) * pull / pull.sum()).astype(float)
    if seed // 2 % 2:
        matrix *= 10 ** random.uniform(-1.5, 1.5, (n, n))
    return matrix if seed % 2 else np.maximum(matrix, matrix.T)


def search_of(matrix):
    return Search(Graph.from_scipy(csr_array(matrix), directed=not np.array_equal(matrix, matrix.T)))


def steps_of(matrix):
    """The transition matrix; a walk with no way out stays where it is."""
    matrix = matrix + np.diag(matrix.sum(axis=1) == 0)
    return matrix / matrix.sum(axis=1, keepdims=True)


def truncated(matrix, horizon):
    steps, times = steps_of(matrix), np.zeros(matrix.shape)
    for _ in range(horizon):
        times = 1 + steps @ times
        np.fill_diagonal(times, 0)
    return times


def discounted(matrix, discount):
    steps, n = steps_of(matrix), len(matrix)
    times = np.zeros((n, n))
    for target in range(n):
        rest = np.arange(n) != target
        times[rest, target] = np.linalg.solve(np.eye(n - 1) - discount * steps[rest][:, rest], np.ones(n - 1))
    return times


def truth_of(matrix, measure, horizon=10, discount=0.9):
    """All times, and that of a walk that never arrives."""
    if measure == "discounted_hitting":
        return discounted(matrix, discount), 1 / (1 - discount)
    times = truncated(matrix, horizon)
    return (times + times.T, 2 * horizon) if measure == "truncated_commute" else (times, horizon)


def mean_over(times, seeds, direction):
    weights = np.array(list(seeds.values()), float)
    return weights / weights.sum() @ (times if direction == "from" else times.T)[list(seeds)]


def assert_brackets(ranking, truth):
    assert np.all(ranking.lower <= truth[ranking.nodes]) and np.all(truth[ranking.nodes] <= ranking.upper)
    assert np.all(ranking.lower <= ranking.scores) and np.all(ranking.scores <= ranking.upper)


def assert_certified(ranking, truth, ceiling, allowed, k, tol):
    """The ranking is the dense one, but for swaps within `tol`, and its bounds hold."""
    best = np.sort(truth[[node for node in allowed if truth[node] < ceiling * (1 - 1e-11)]])[:k]
    assert len(best) <= len(ranking) <= k
    assert len(set(ranking.nodes)) == len(ranking) and set(ranking.nodes) <= set(allowed)
    assert np.all(ranking.scores < ceiling) and np.all(np.diff(ranking.scores) >= 0)
    np.testing.assert_allclose(truth[ranking.nodes][: len(best)], best, rtol=tol)
    np.testing.assert_allclose(ranking.scores, truth[ranking.nodes], rtol=tol)
    assert np.all(ranking.upper - ranking.lower <= tol * ranking.upper + 1e-9)
    assert_brackets(ranking, truth)
