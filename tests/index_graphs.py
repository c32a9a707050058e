"""Graphs too large for a table, and their exact values by dense inversion."""

import warnings
from functools import cache

import networkx as nx
import numpy as np
import scipy.sparse as sparse

import leoindex

N = 700


def build(graph, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", leoindex.LeoIndexWarning)
        return leoindex.build(graph, path, **{"factors": (), **options})


def _weighted(graph, decades):
    upper = sparse.triu(nx.to_scipy_sparse_array(graph, dtype=float)).tocsr()
    upper.data = 10 ** np.random.default_rng(1).uniform(-decades / 2, decades / 2, upper.nnz)
    return (upper + upper.T).toarray()


def _ring_and_chords(random, n):
    weights = np.zeros((n, n))
    weights[np.arange(n), np.roll(np.arange(n), -1)] = 1
    weights[random.integers(n, size=4 * n), (n * random.random(4 * n) ** 2).astype(int)] = random.uniform(
        0.2, 3, 4 * n
    )
    return weights


@cache
def weights_of(name):
    random = np.random.default_rng(0)
    social = nx.powerlaw_cluster_graph(N, 3, 0.5, seed=1)
    if name == "social":
        return _weighted(social, 0)
    if name == "decades":
        return _weighted(social, 8)
    if name == "tree":
        return _weighted(nx.random_labeled_tree(N, seed=2), 1)
    if name == "lollipop":
        return _weighted(nx.lollipop_graph(40, N - 40), 0)
    if name == "grid":
        return _weighted(nx.grid_2d_graph(35, 20), 0.5)
    if name == "bipartite":
        graph = nx.bipartite.random_graph(500, 200, 0.02, seed=3)
        return _weighted(graph.subgraph(max(nx.connected_components(graph), key=len)), 0)
    if name == "pieces":
        small = [nx.path_graph(size) for size in (1, 1, 2, 5, 40)]
        return _weighted(nx.disjoint_union_all([social, *small, nx.barabasi_albert_graph(560, 1, seed=4)]), 1)
    if name == "directed":
        return _ring_and_chords(random, N)
    assert name == "bowtie"  # a closed component, nodes that feed it or a sink or both, and a chain into it
    weights = np.pad(_ring_and_chords(random, 560), (0, N - 560))
    for node in range(560, 680):
        weights[node, random.integers(node + 1, 684) if node % 3 == 0 else random.integers(560)] = 1
        weights[node, random.integers(560)] = 2
    weights[np.arange(684, N), np.r_[5, 684 : N - 1]] = 1
    return weights


def graph_of(name):
    return leoindex.Graph.from_scipy(weights_of(name), directed=name in ("directed", "bowtie"))


def _steps(weights):
    degree = weights.sum(axis=1, keepdims=True)
    return weights / np.where(degree > 0, degree, 1)


@cache
def visits_of(name, restart=0.15):
    """PPR before its rows are normalized."""
    steps = _steps(weights_of(name))
    digraph = nx.DiGraph(weights_of(name))
    reach = np.isfinite(sparse.csgraph.shortest_path(nx.to_scipy_sparse_array(digraph), unweighted=True))
    return np.abs(restart * np.linalg.inv(np.eye(len(steps)) - (1 - restart) * steps)).clip(1e-200) * reach


def ppr_of(name):
    return visits_of(name) / visits_of(name).sum(axis=1, keepdims=True)


@cache
def hitting_of(name):
    weights = weights_of(name)
    steps, digraph = _steps(weights), nx.DiGraph(weights)
    times = np.where(np.eye(len(steps)), 0, np.inf)
    closed = [sorted(nodes) for nodes in nx.attracting_components(digraph)]
    for nodes in (nodes for nodes in closed if len(nodes) > 1):
        inner, size = steps[np.ix_(nodes, nodes)], len(nodes)
        stationary = np.linalg.solve((np.eye(size) - inner + 1).T, np.ones(size))
        fundamental = np.linalg.inv(np.eye(size) - inner + stationary)
        times[np.ix_(nodes, nodes)] = (fundamental.diagonal() - fundamental) / stationary
    # Transient nodes are acyclic here, so one pass downstream first settles them.
    transient = digraph.subgraph(set(digraph) - {node for nodes in closed for node in nodes})
    for node in list(nx.topological_sort(transient))[::-1]:
        onward = np.flatnonzero(steps[node])
        times[node] = 1 + steps[node, onward] @ times[onward]
        times[node, node] = 0
    return times


def truth_of(name, measure):
    if measure == "ppr":
        return ppr_of(name)
    return hitting_of(name) if measure == "hitting" else hitting_of(name) + hitting_of(name).T


def recall(ranking, truth, excluded, k, descending):
    """The share of the true top k that the ranking holds, ties counted as right."""
    keys = -truth if descending else truth.copy()
    keys[excluded] = np.inf
    wanted = min(k, int((keys < (0 if descending else np.inf)).sum()))
    assert len(set(ranking.nodes)) == len(ranking) == wanted
    if wanted == 0:
        return 1.0
    bar = np.sort(keys)[wanted - 1]
    return (keys[ranking.nodes] <= bar + 1e-6 * abs(bar)).mean()
