"""Whose lists of PPR a change has moved."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.near.flow import Flow
from leoindex.indexed.reach_marks import reaches
from leoindex.offline.runner import Runner
from leoindex.updating.batches import batches
from leoindex.updating.change import Change
from leoindex.updating.influence_kernels import felt_from

FAINT = 0.125  # of a floor. What is fainter falls on many different entries, and so does not add up


def _felt(flow: Flow, bars: np.ndarray, seeds: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    n = len(bars)
    space = np.zeros(n, np.int32), np.empty(n + 1, np.int32), np.empty((2, n + 1), np.float32)
    found = (felt_from(flow, seed, bars, *space) for seed in seeds[:, None].astype(np.int32))
    return [(nodes.copy(), values.copy()) for nodes, values in found]  # without their spare room


def influence(flow: Flow, weights: np.ndarray, floors: np.ndarray, runner: Runner) -> Any:
    """A SciPy array whose entry [s, u] is weights[u] times what s gets of a push from u.

    If a share d of the steps from u go elsewhere, no value from s moves by much more than d ppr(s, u).
    """
    seeds, n = np.flatnonzero(weights), len(weights)
    if not len(seeds):
        return csr_array((n, n))
    results = runner.map("Finding whose PPR has moved", _felt, (flow, FAINT * floors), batches(seeds, 256))
    nodes, values = zip(*(each for result in results for each in result), strict=True)
    columns = seeds.repeat([len(each) for each in nodes])
    return csr_array((np.concatenate(values) * weights[columns], (np.concatenate(nodes), columns)), (n, n))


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
