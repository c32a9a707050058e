"""Whose lists of PPR a change has moved."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.budgeted_push import (
    BudgetedPush,
    Flow,
    budget_for,
    clear,
    rough_estimates,
    spread,
)
from leoindex.indexed.reach_marks import reaches
from leoindex.updating.change import Change

VISITS = 2000  # of edges, for the push from one node
FAINT = 0.125  # of a floor. What is fainter falls on many different entries, and so does not add up


def influence(flow: Flow, weights: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """For each node, the sum over the nodes u of weights[u] times what it gets of a push from u.

    If a share d of the steps from u go elsewhere, no value from s moves by much more than d ppr(s, u).
    """
    total, state = np.zeros(len(weights)), BudgetedPush.empty(len(weights))
    for seed in np.flatnonzero(weights)[:, None].copy():
        count = spread(flow, state, seed, np.ones(1), budget_for(flow, seed, VISITS))[0]
        nodes, values = state.touched[:count], rough_estimates(flow, state, count, 0.0)
        felt = values > FAINT * floors[nodes]
        total[nodes[felt]] += weights[seed] * values[felt]
        clear(state, count)
    return total


def _reached(edges: Adjacency, starts: np.ndarray) -> np.ndarray:
    return np.asarray(dijkstra(edges.matrix(), indices=starts, unweighted=True, min_only=True) < np.inf)


def cut_off(change: Change, marks: np.ndarray, ids: np.ndarray, inward: bool) -> np.ndarray:
    """Directed: whether each node lists one that it no longer reaches or, if `inward`, is reached by."""
    new, found = change.new, np.zeros(change.new.n, bool)
    tails, heads = change.sources[change.gains < 0], change.targets[change.gains < 0]
    broken = (tails < 0) | (heads < 0)
    ends = (side[~broken].astype(np.int64) for side in (tails, heads))
    broken[~broken] = ~reaches(new.indptr, new.indices, marks, *ends)
    tails, heads = tails[broken & (tails >= 0)], heads[broken & (heads >= 0)]
    if not len(tails) or not len(heads):
        return found
    # What is left of a lost path leads to its first broken edge, and on from its last.
    above, below = _reached(new.reverse, tails), _reached(new, heads)
    own, listed = (below, above) if inward else (above, below)
    nodes = np.flatnonzero(own)
    rows, slots = np.nonzero(np.append(listed, False)[ids[nodes]])
    nodes, others = nodes[rows], ids[nodes[rows], slots].astype(np.int64)
    found[nodes[~reaches(new.indptr, new.indices, marks, *(others, nodes)[:: 1 if inward else -1])]] = True
    return found
