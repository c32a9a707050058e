"""Hides a share of a graph's edges, for a link predictor to find."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from leoindex.errors import InputError
from leoindex.graph.adjacency import Adjacency
from leoindex.graph.graph import Graph, adjacency_of
from leoindex.graph.labels import Labels


class Holdout(NamedTuple):
    """Nodes are numbered afresh at random: a file's order often betrays its edges, and it settles ties."""

    rest: Graph  # its labels are the new numbers
    hidden: Adjacency
    number: np.ndarray  # the new number of each node of the whole graph


def hide_edges(graph: Graph, share: float, random: np.random.Generator) -> Holdout:
    """Every edge but a self-loop is equally likely to be hidden, even a node's last one."""
    adjacency, n = adjacency_of(graph), graph.n_nodes
    number = random.permutation(n)
    u, v = number[adjacency.sources()], number[adjacency.indices]
    once = np.flatnonzero(u != v if graph.directed else u < v)
    count = round(share * len(once))
    if not 0 < count < len(once):
        raise InputError(
            f"hiding {share:g} of {len(once):,} edges between distinct nodes would "
            f"{'leave' if count else 'hide'} none: choose another share, or a larger graph"
        )
    chosen = random.choice(once, count, replace=False)
    hidden = np.zeros(len(u), bool)
    hidden[chosen] = True
    if not graph.directed:
        hidden |= np.isin(u * n + v, v[chosen] * n + u[chosen])

    def edges(kept: np.ndarray) -> Adjacency:
        matrix = coo_array((adjacency.weights[kept], (u[kept], v[kept])), shape=(n, n))
        return Adjacency.from_matrix(matrix, graph.directed)

    rest = Graph(Labels.of(range(n)), edges(~hidden), weighted=graph.weighted)
    return Holdout(rest, edges(hidden), number)
