"""`networkx.pagerank`, with the same arguments and an exact answer."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from leoindex.checks import whole, within
from leoindex.errors import ConvergenceError, InputError
from leoindex.exact.ppr.engine import ExactPPREngine
from leoindex.graph.adjacency import Adjacency
from leoindex.graph.graph import Graph, adjacency_of
from leoindex.online.arguments import checked_weights
from leoindex.online.engine import Request, Seeds


class _ZeroWeightsError(InputError, ZeroDivisionError):
    """NetworkX raises ZeroDivisionError for this, and its users may catch that."""


def pagerank(
    G: Any,
    alpha: float = 0.85,
    personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Mapping[Any, float] | None = None,
    weight: str | None = "weight",
    dangling: Mapping[Any, float] | None = None,
) -> dict[Any, float]:
    """The PageRank of each node of a NetworkX graph or a `Graph`. `alpha` is the damping, 1 - restart.

    The arguments are those of `networkx.pagerank`: parallel edges add up, and keys that are not nodes are
    skipped. The answer is within 1e-9 of the truth in L1, or `tol` times the number of nodes if that is less.
    It depends on `nstart` and `max_iter` only at alpha=1, where it comes from NetworkX's power iteration.

    >>> ranks = pagerank(Graph.from_edges([("a", "b")], directed=True))
    >>> round(ranks["b"], 4)
    0.6491
    """
    alpha = within("alpha", alpha, 0, 1, "[]")
    max_iter, tol = whole("max_iter", max_iter, 0), within("tol", tol, 0, math.inf, "[)")
    nodes, adjacency = _edges(G, weight)
    if not nodes:
        return {}
    restart_at = _distribution("personalization", personalization, nodes)
    start = _distribution("nstart", nstart, nodes)
    stuck_to = restart_at if dangling is None else _distribution("dangling", dangling, nodes)
    if alpha == 1:
        scores = _power_iteration(adjacency, start, stuck_to, max_iter, tol)
    else:
        scores = _solve(adjacency, alpha, restart_at, stuck_to, max(len(nodes) * tol, 1e-12))
    return dict(zip(nodes, scores.tolist(), strict=True))


def _solve(
    adjacency: Adjacency, alpha: float, restart_at: np.ndarray, stuck_to: np.ndarray, error: float
) -> np.ndarray:
    engine, restart, stuck = ExactPPREngine(adjacency), 1 - alpha, adjacency.degree == 0
    apart = stuck_to is not restart_at and stuck.any()
    if apart:
        error = max(min(error, 1e-9) * restart / 2, 1e-12)

    def ppr(weights: np.ndarray) -> np.ndarray:
        ids = np.flatnonzero(weights)
        return engine.vector(Seeds(ids, weights[ids]), Request("ppr", restart=restart), error)

    scores = ppr(restart_at)
    if apart:
        # A walk either restarts before it ever gets stuck, or goes on as one that began at `stuck_to`.
        never_stuck = restart / (restart + alpha * scores[stuck].sum())
        scores = never_stuck * scores + (1 - never_stuck) * ppr(stuck_to)
    return np.asarray(scores / scores.sum())


def _power_iteration(
    adjacency: Adjacency, scores: np.ndarray, stuck_to: np.ndarray, max_iter: int, tol: float
) -> np.ndarray:
    incoming, stuck = adjacency.matrix().T, adjacency.degree == 0
    degree = np.where(stuck, 1, adjacency.degree)
    for _ in range(max_iter):
        scores, previous = incoming @ (scores / degree) + scores[stuck].sum() * stuck_to, scores
        if np.abs(scores - previous).sum() < len(scores) * tol:
            return scores
    networkx = sys.modules.get("networkx")
    if networkx is None:
        raise ConvergenceError(f"power iteration failed to converge within {max_iter} iterations")
    raise type("ConvergenceError", (networkx.PowerIterationFailedConvergence, ConvergenceError), {})(max_iter)


def _distribution(name: str, values: Mapping[Any, float] | None, nodes: list[Any]) -> np.ndarray:
    if values is None:
        return np.full(len(nodes), 1 / len(nodes))
    if not hasattr(values, "get"):
        raise InputError(f"{name} must be a dict of node to weight, not a {type(values).__name__}")
    weights = checked_weights([values.get(node, 0.0) for node in nodes], lambda i: f"{name}[{nodes[i]!r}]")
    if not weights.any():
        raise _ZeroWeightsError(f"{name} gives no node of the graph a positive weight")
    weights /= weights.max()
    return np.asarray(weights / weights.sum())


def _edges(graph: Any, weight: str | None) -> tuple[list[Any], Adjacency]:
    """The graph as NetworkX reads it, which differs from `Graph.from_networkx` on parallel edges."""
    if isinstance(graph, Graph):
        edges = adjacency_of(graph)
        if weight is None:
            edges = Adjacency(edges.indptr, edges.indices, np.ones(len(edges.indices)), edges.directed)
        elif weight != "weight":
            raise InputError(
                f"a leoindex.Graph has one weight an edge: pass 'weight' or None, not {weight!r}"
            )
        return list(graph.nodes), edges
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"pagerank needs a NetworkX graph or a leoindex.Graph, not a {type(graph).__name__}")
    from scipy.sparse import csr_array

    by_node = dict(graph.adjacency())
    nodes = list(graph)
    rows = [by_node[node] for node in nodes]
    number = dict(zip(nodes, range(len(nodes)), strict=True))
    sources = np.repeat(np.arange(len(nodes)), np.fromiter(map(len, rows), np.int64))
    targets = np.fromiter(map(number.__getitem__, chain.from_iterable(rows)), np.int64, len(sources))
    attributes = [data for row in rows for data in row.values()]
    if graph.is_multigraph():
        repeats = np.fromiter(map(len, attributes), np.int64)
        sources, targets = sources.repeat(repeats), targets.repeat(repeats)
        attributes = [data for parallel in attributes for data in parallel.values()]
    weights = checked_weights(
        [data.get(weight, 1.0) for data in attributes],
        lambda i: f"the weight of edge ({nodes[sources[i]]!r}, {nodes[targets[i]]!r})",
    )
    matrix = csr_array((weights, (sources, targets)), shape=(len(nodes), len(nodes)))
    matrix.eliminate_zeros()
    return nodes, Adjacency.from_matrix(matrix, graph.is_directed())
