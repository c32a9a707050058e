"""Rows, columns and diagonal entries of R = (I - discount P)^-1, with bounds, by residual push.

R[i, j] is the discounted number of visits to j of a walk from i.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from leoindex.errors import TooLargeError
from leoindex.graph.adjacency import Adjacency
from leoindex.online.engine import Seeds
from leoindex.truncated.discounted_kernels import relax_above

MOST_WORK = 2e10  # edges read to shrink a residual by a factor of e


class Resolvent:
    """For one thread at a time."""

    def __init__(self, adjacency: Adjacency, discount: float) -> None:
        if len(adjacency.indices) / (1 - discount) > MOST_WORK:
            raise TooLargeError(
                f"discount={discount} is too close to 1 for a graph of this size: use a smaller one, or "
                "measure 'hitting'"
            )
        self.adjacency = adjacency
        self.discount = discount
        self.degree = np.where(adjacency.degree > 0, adjacency.degree, 1.0)
        # Young's factor: on a symmetric system it takes about the square root of the plain number of passes.
        self.relax = 1.0 if adjacency.directed else 2 / (1 + math.sqrt(1 - discount**2))
        self.work = 0

    @cached_property
    def cost(self) -> np.ndarray:
        """What a residual is weighed against when it is pushed forward."""
        return np.diff(self.adjacency.indptr) + 1.0 if self.adjacency.directed else self.degree

    def column(self, node: int, error: float) -> tuple[np.ndarray, float]:
        """R[:, node], and a bound of at most `error` on how far any entry is off."""
        state = _Push(self, Seeds.single(node), backward=True)
        while (off := state.largest() / (1 - self.discount)) > error:
            state.shrink(error / off)
        return state.value, off

    def row(self, seeds: Seeds, error: float) -> tuple[np.ndarray, float]:
        """The seeds' mean row, and a bound of at most `error` on how far entry j is off, over R[j, j]."""
        state = _Push(self, seeds, backward=False)
        while (off := state.mass()) > error:
            state.shrink(error / off)
        return state.value * self.degree, off

    def diagonal(self, node: int, error: float) -> tuple[float, float]:
        """Bounds on R[node, node], at most `error` apart.

        After pushing both ways, what is unknown is the product of the two residuals through R, so each
        needs only the square root of the precision.
        """
        back = _Push(self, Seeds.single(node), backward=True)
        forth = _Push(self, Seeds.single(node), backward=False) if self.adjacency.directed else None
        while True:
            near = back.touched
            residual = back.residual[near]
            known = back.value[node]
            if forth is None:  # by symmetry, the forward push is the backward one
                known += back.value[near] @ residual / self.degree[node]
                square = residual @ (residual / self.degree[near]) / self.degree[node]
                low, high = square / (1 + self.discount), square / (1 - self.discount)
            else:
                known += forth.value[near] @ residual
                low, high = 0.0, forth.mass() * back.largest() / (1 - self.discount)
            if high - low <= error:
                return max(known + low, 1.0), max(known + high, 1.0)
            if forth is None:
                back.shrink(max(math.sqrt(error / (high - low)), 0.3))
            else:  # the side that has cost less so far
                min(back, forth, key=lambda side: side.work).shrink(max(error / high, 0.3))


class _Push:
    """One system in the form (D - discount W) y = b, or its transpose, and how far it has been solved."""

    def __init__(self, system: Resolvent, seeds: Seeds, backward: bool) -> None:
        adjacency, count = system.adjacency, len(seeds.ids)
        self._system = system
        self._edges = (adjacency.reverse if backward else adjacency).arrays
        self._scale = system.degree if backward else system.cost
        self.residual, self.value = np.zeros((2, adjacency.n))
        self.residual[seeds.ids] = seeds.weights * (system.degree[seeds.ids] if backward else 1.0)
        self._seen = np.zeros(adjacency.n, np.bool_)
        self._seen[seeds.ids] = True
        self._list = np.empty(adjacency.n, np.int32)
        self._list[:count] = seeds.ids
        self._count = count
        self.work = 0

    @property
    def touched(self) -> np.ndarray | slice:
        return self._list[: self._count] if self._count < len(self._list) else slice(None)

    def largest(self) -> float:
        return float((np.abs(self.residual[self.touched]) / self._scale[self.touched]).max())

    def mass(self) -> float:
        return float(np.abs(self.residual[self.touched]).sum())

    def shrink(self, factor: float) -> None:
        """Push until the largest residual has fallen by about this factor."""
        system = self._system
        level = self.largest() * min(max(0.9 * factor, 0.03), 0.7)
        settings = (*self._edges, system.degree, self._scale, system.discount, system.relax, level)
        state = (self.residual, self.value, self._seen, self._list)
        work = 1
        while work:
            self._count, work = relax_above(*settings, *state, self._count)
            self.work += work
            system.work += work
