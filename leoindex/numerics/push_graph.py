"""What every push on one graph shares."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.push_kernels import System

_BLOCK = 32768


class SweepOrder(NamedTuple):
    """Nodes renumbered by their count of edges within each block of ids. Those with none come last.

    A sweep then meets rows of one length in a row, which the processor predicts, and neighbours stay near.
    """

    order: np.ndarray  # new id -> node
    rank: np.ndarray  # node -> new id
    edges: tuple[np.ndarray, np.ndarray, np.ndarray]
    degree: np.ndarray  # by new id


class PushGraph:
    def __init__(self, adjacency: Adjacency) -> None:
        self.adjacency = adjacency
        self.sink = adjacency.degree == 0
        self.degree = np.where(self.sink, 1.0, adjacency.degree)
        self.heaviest = int(self.degree.argmax())
        self._layouts: dict[Adjacency, SweepOrder] = {}

    def edges(self, forward: bool) -> Adjacency:
        return self.adjacency if forward else self.adjacency.reverse

    def system(self, restart: float, forward: bool) -> System:
        """D - (1 - restart) W to push along the edges or, unless `forward`, against them."""
        directed = self.adjacency.directed
        # On a symmetric matrix, Young's factor converges in any order, and in far fewer passes.
        # It is the best for a bipartite graph; others do better with that of a slightly smaller restart.
        relax = 1.0 if directed else 2 / (1 + math.sqrt(0.87 * restart * (2 - 0.87 * restart)))
        pivot = self.degree - (1 - restart) * self.loops
        scale = self.per_edge if forward and directed else self.per_degree
        return System(*self.edges(forward).arrays, self.uniform, 1.0 - restart, relax, pivot, scale)

    @cached_property
    def uniform(self) -> bool:
        weights = self.adjacency.weights
        return bool(len(weights) and weights.min() == weights.max())

    @cached_property
    def loops(self) -> np.ndarray:
        """The weight of each node's self-loop."""
        edges, loops = self.adjacency, np.zeros(self.adjacency.n)
        found = np.flatnonzero(edges.sources() == edges.indices)
        loops[edges.indices[found]] = edges.weights[found]
        return loops

    @cached_property
    def per_degree(self) -> np.ndarray:
        return 1 / self.degree

    @cached_property
    def per_edge(self) -> np.ndarray:
        """One over the work of pushing each node along its out-edges."""
        return 1 / (np.diff(self.adjacency.indptr) + 1.0)

    @cached_property
    def rounding(self) -> float:
        """The relative error allowed for one step of the walk; it grows with the longest sum."""
        edges = self.adjacency
        widest = np.bincount(edges.indices, minlength=1).max() if edges.directed else 0
        return float(np.finfo(np.float64).eps * (64 + max(widest, np.diff(edges.indptr).max()) / 4))

    def layout(self, forward: bool) -> SweepOrder:
        """A copy of the edges for sweeps, made when a push first goes wide."""
        edges = self.edges(forward)
        if edges not in self._layouts:
            width = np.diff(edges.indptr)
            keys = np.arange(edges.n) // _BLOCK * 64 - np.minimum(width, 63)
            order = np.argsort(np.where(width > 0, keys, edges.n), kind="stable")
            rank = np.empty(edges.n, np.int64)
            rank[order] = np.arange(edges.n)
            indptr = np.append(0, width[order].cumsum())
            moved = np.repeat(edges.indptr[order] - indptr[:-1], width[order]) + np.arange(indptr[-1])
            indices = rank.astype(np.int32)[edges.indices[moved]]
            arrays = indptr, indices, edges.weights[moved[:1] if self.uniform else moved]
            for array in arrays:
                array.setflags(write=False)  # as the graph's are, so that one compiled kernel serves both
            self._layouts[edges] = SweepOrder(order, rank, arrays, self.degree[order])
        return self._layouts[edges]
