"""One PPR query by residual push, with bounds on every node that tighten as it goes on.

The push solves (D - (1 - restart) W) y = b. Towards the seeds, y is each node's unnormalized score; from
them it runs on the transpose, and the score is degree * y. What the residual r can still add is

- at most max |r / degree| / restart to any y, towards the seeds and on undirected graphs;
- at most sum |r| / restart to all scores together, from the seeds.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.intervals import EPSILON, Interval
from leoindex.numerics.push import push, reachable
from leoindex.online.engine import Seeds

SMALLEST = 1e-300  # a residual below this is left alone, and a score made of nothing else is 0
_MASS_ERROR = 1e-13  # relative


class Terrain:
    """What every push on one graph shares."""

    def __init__(self, adjacency: Adjacency) -> None:
        self.adjacency = adjacency
        self.sink = adjacency.degree == 0
        self.degree = np.where(self.sink, 1.0, adjacency.degree)
        self.heaviest = float(self.degree.max())

    @cached_property
    def cost(self) -> np.ndarray:
        """The work of pushing each node along its out-edges."""
        return np.diff(self.adjacency.indptr) + 1.0

    @cached_property
    def rounding(self) -> float:
        """The relative error allowed for one step of the walk; it grows with the longest sum."""
        edges = self.adjacency
        widest = np.bincount(edges.indices, minlength=1).max() if edges.directed else 0
        return EPSILON * (64 + max(widest, self.cost.max()) / 4)


class Walk:
    """What every push at one restart shares."""

    def __init__(self, terrain: Terrain, restart: float) -> None:
        self.terrain, self.restart = terrain, restart

    @cached_property
    def mass(self) -> np.ndarray:
        """What each node's unnormalized scores add up to: less than 1 if its walk can get stuck."""
        sink, everyone = self.terrain.sink, np.arange(self.terrain.adjacency.n)
        if not (self.terrain.adjacency.directed and sink.any()):
            return np.where(sink, self.restart, 1.0)
        local = LocalPPR(self, Seeds(everyone, np.ones(len(everyone))), forward=False)
        local.advance(_MASS_ERROR)
        return local.unnormalized(everyone).value


class LocalPPR:
    """The state of one query, from the seeds if `forward` and otherwise towards them."""

    def __init__(self, walk: Walk, seeds: Seeds, forward: bool, relaxed: bool = True) -> None:
        terrain, restart = walk.terrain, walk.restart
        adjacency, n = terrain.adjacency, terrain.adjacency.n
        self._walk, self._terrain, self._seeds, self._forward = walk, terrain, seeds, forward
        self._edges = adjacency if forward else adjacency.reverse
        self._by_sum = forward and adjacency.directed
        self._scale = terrain.cost if self._by_sum else terrain.degree
        # Young's over-relaxation converges in any order on a symmetric matrix, in far fewer passes.
        self.relaxed = relaxed and not adjacency.directed
        self._relax = 2 / (1 + np.sqrt(restart * (2 - restart))) if self.relaxed else 1.0
        self._state = self._residual, self._value, self._moved = np.zeros(n), np.zeros(n), np.zeros(n)
        self._seen, self._touched = np.zeros(n, np.bool_), np.empty(n, np.int32)
        self._count = len(seeds.ids)
        self._seen[seeds.ids], self._touched[: self._count] = True, seeds.ids
        self._residual[seeds.ids] = restart * seeds.weights * (1 if forward else terrain.degree[seeds.ids])
        self._goal = float((self._residual[seeds.ids] / self._scale[seeds.ids]).max())
        self._left = restart  # the sum of a directed push's residual
        self.visited = 0

    @property
    def touched(self) -> np.ndarray:
        """The nodes that may have a score so far."""
        return self._touched[: self._count]

    @property
    def exhausted(self) -> bool:
        return self._goal <= SMALLEST

    @cached_property
    def reachable(self) -> np.ndarray:
        return reachable(self._edges.indptr, self._edges.indices, self._seeds.ids)

    def has_touched(self, nodes: np.ndarray) -> np.ndarray:
        return np.ones(len(nodes), bool) if self._count == len(self._seen) else self._seen[nodes]

    def is_closed(self) -> bool:
        """Whether every touched node has been pushed, so that no other can be reached."""
        return bool(self._moved[self.touched].all())

    def advance(self, factor: float) -> None:
        """Shrink the bound on the largest residual by `factor`."""
        self._goal = max(self._goal * factor, SMALLEST)
        self._count, visited = push(
            self._edges.arrays,
            self._terrain.degree,
            self._scale,
            1 - self._walk.restart,
            self._relax,
            self._goal,
            self._state,
            self._seen,
            self._touched,
            self._count,
        )
        self.visited += visited
        if self._by_sum:
            self._left = float(self._residual[self.touched].sum())

    def unnormalized(self, nodes: np.ndarray) -> Interval:
        value = self._value[nodes]
        error = np.full(len(value), (self._left if self._by_sum else self._goal) / self._walk.restart)
        if not self._forward:
            return Interval(value, error)
        degree = self._terrain.degree[nodes]
        return Interval(value * degree, error if self._by_sum else error * degree)

    def scores(self, nodes: np.ndarray) -> Interval:
        """The scores, with the error that more pushing would remove."""
        scores = self.unnormalized(nodes)
        if not self._forward:  # the error of y shrinks with the mass, so it is already that of the score
            return Interval(scores.value / self._walk.mass[nodes], scores.error)
        total = self._total()
        return Interval(scores.value / total, scores.error / total)

    def ceiling(self) -> float:
        """The most that a node which has not been touched can score."""
        restart = self._walk.restart
        if not self._forward:
            return self._goal / restart
        most = self._left if self._by_sum else self._goal * self._terrain.heaviest
        return most / restart / self._total()

    def vector(self) -> tuple[np.ndarray, float]:
        """Every score, and a bound on the error summed over them."""
        scores, touched = np.zeros(len(self._value)), self.touched
        value = np.maximum(self.unnormalized(touched).value, 0)
        if not self._forward:
            scores[touched] = value / self._walk.mass[touched]
            return scores, self._goal / self._walk.restart * len(scores)
        scores[touched] = value / value.sum()
        return scores, float(2 * np.abs(self._residual[touched]).sum() / self._walk.restart / value.sum())

    def _total(self) -> float:
        """What the unnormalized scores from the seeds add up to.

        A directed push knows only a lower bound. Its error covers that too, since
        what the residual adds to one node's score, or to the total, comes out of the same sum.
        """
        if self._by_sum:
            return float(self.unnormalized(self.touched).value.sum() + self._left)
        return float(self._seeds.weights @ self._walk.mass[self._seeds.ids])

    def rounding(self, nodes: np.ndarray) -> np.ndarray:
        """The relative error that no more pushing would remove, the normalization's included."""
        return np.asarray(
            self._terrain.rounding / self._walk.restart * (1 + self.overshoot(nodes)) + _MASS_ERROR
        )

    def overshoot(self, nodes: np.ndarray) -> np.ndarray:
        """How many times its final value each node has moved in all. Only over-relaxation exceeds 1."""
        return np.asarray(self._moved[nodes] / np.abs(self._value[nodes]))
