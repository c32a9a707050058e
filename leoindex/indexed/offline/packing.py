"""Drops the rows of a measure's arrays that no query can ask for."""

from __future__ import annotations

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.hanging_trees import ABOVE, HEAD
from leoindex.store.scratch import HEAP, Scratch

UNPACKED = 0.8  # the share of embedded nodes from which the others keep their rows too
BY_ROW = "near_ids", "near_values", "points", "source_ids", "source_values"


def _edges(values: np.ndarray, listed: np.ndarray, adjacency: Adjacency, ppr: bool) -> dict[str, np.ndarray]:
    """The edge values of the `listed` nodes. PPR's stay in the order of the graph's edges."""
    if not listed.any() or not len(values):
        return {"edge_values": values[:0]}
    counts = np.diff(adjacency.indptr)
    dropped = np.cumsum(counts * ~listed)
    if ppr or dropped[-1] * values[0].nbytes < 16 * adjacency.n:
        return {}
    return {"edge_values": values[np.repeat(listed, counts)], "edge_shifts": -dropped}


def packed(
    arrays: dict[str, np.ndarray], adjacency: Adjacency, ppr: bool, scratch: Scratch = HEAP
) -> dict[str, np.ndarray]:
    """Packing costs an embedded node one more read from memory, so it is done only where it saves much."""
    group = arrays["records"].view(np.int32)[:, r.GROUP]
    arrays = arrays | _edges(arrays["edge_values"], group >= 0, adjacency, ppr)
    nodes = np.flatnonzero((group >= 0) & (group < r.TREE))
    if len(nodes) >= UNPACKED * len(group) and (group >= r.TREE).mean() <= 0.02:
        return arrays
    records = arrays["records"][:, : r.SHORT].copy()
    place = records.view(np.int32)[:, r.PLACE]
    place[nodes] = np.arange(len(nodes))
    rows = {name: scratch.rows(arrays[name], nodes) for name in BY_ROW if name in arrays}
    if len(arrays["branches"]):
        rows["branches"] = arrays["branches"][nodes]
        others = rows["branches"][:, [HEAD, ABOVE]].astype(np.int64)
        rows["branches"][:, [HEAD, ABOVE]] = np.where(others < 0, -1, place[others])
    whole = {"embedded": scratch.rows(arrays["records"], nodes), "embedded_nodes": nodes.astype(np.int32)}
    return arrays | rows | whole | {"records": records}
