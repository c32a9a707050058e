"""Estimates how full Fujiwara's factors would be in a given order, from a sample of their columns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from leoindex.factors.fujiwara.offline.sparse_qr import LANES
from leoindex.factors.offline.cost import Cost
from leoindex.factors.offline.ordering import link_counts, order_nodes
from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.sparse_rows import Rows

# Row i is weighted by (the i-th smallest degree) ** -STEEPNESS. Without weights, Q and R join every pair of a
# hub's neighbours. The weights must not rise along the order, or the factors' entries grow without bound.
STEEPNESS = 4.0

ENTRY_BYTES = 12

_SAMPLES, _MOST_STEPS = 32, 30
_UNDERCOUNT = 1.25  # the true entries are 0.9 to 1.6 times those counted from unconverged columns


@dataclass(frozen=True)
class Drops:
    """Entries this small are dropped. They are chosen so that the error bound comes to about 4e-10."""

    working: float  # from the reflectors and R
    inverse: float  # from restart * R^-1
    q: float  # from Q, if no row of the former sums to over 1

    @classmethod
    def at(cls, restart: float) -> Drops:
        return cls(5e-12 * restart, 1e-10 * restart, 2.5e-10 * restart / (2 - restart))


@dataclass(frozen=True)
class Fill:
    """Estimated entries in all."""

    order: str
    stored: float  # Q and R^-1
    working: float  # the reflectors and R

    def cost(self, n: int) -> Cost:
        size = ENTRY_BYTES * self.stored + 52 * n
        seconds = 2e-7 * self.stored + n / LANES * (7e-9 * self.working + 2e-8 * n)
        peak = 2 * size + 4 * ENTRY_BYTES * self.working + 64 * LANES * n
        return Cost(seconds, _UNDERCOUNT * size, peak)


def row_weights(adjacency: Adjacency, steepness: float) -> np.ndarray:
    """The square of each row's weight, by position."""
    return np.sort(np.maximum(link_counts(adjacency), 1)) ** (-2.0 * steepness)


def least_fill(adjacency: Adjacency) -> Fill:
    """A fill that no order goes much below, at no cost."""
    entries = adjacency.n * 2 + len(adjacency.indices)
    return Fill("any", entries, entries)


def estimate_fill(adjacency: Adjacency, restart: float, order: str, steepness: float = STEEPNESS) -> Fill:
    """Column j of R^-1 and of Q solve a least-squares problem in the first j nodes alone.

    Two rounds of iteration on it do not converge, but they do give each entry's order of magnitude.
    """
    n, nodes, drops = adjacency.n, order_nodes(adjacency, order), Drops.at(restart)
    backward = Rows.steps(adjacency, restart).matrix(n)[nodes][:, nodes].astype(np.float32)
    forward = backward.T.tocsr()
    # The last columns are the fullest, so they are sampled most closely.
    edges = np.unique((n * (1 - np.linspace(1, 0, _SAMPLES + 1) ** 2.5)).astype(np.int64))
    columns, stands_for = (edges[:-1] + edges[1:]) // 2, np.diff(edges)
    leading = np.arange(n)[:, None] <= columns
    weight = row_weights(adjacency, steepness)
    ratio = np.minimum(weight[:, None] / weight[columns], weight[columns] / weight[:, None]).astype(
        np.float32
    )
    steps = min(_MOST_STEPS, math.ceil(math.log(drops.q) / math.log(max(1 - restart, 1e-9))))

    def walk(flow: Any, start: np.ndarray) -> np.ndarray:
        x = start = start * leading
        for _ in range(steps):
            x = flow @ x
            x *= leading
            x += start
        return x

    def count(block: np.ndarray, drop: float) -> float:
        return float((block > drop).sum(axis=0) @ stands_for)

    unit = (np.arange(n)[:, None] == columns).astype(np.float32)
    inverse = walk(forward, ratio * walk(backward, unit))
    spilled = ratio * ~leading * (forward @ inverse)
    q = walk(backward, unit + backward @ spilled) + spilled
    inverse = walk(forward, ratio * q)
    working = count(~leading * (forward @ inverse), drops.working) + count(
        ~leading * (backward @ q), drops.working
    )
    return Fill(order, count(restart * inverse, drops.inverse) + count(q, drops.q), working + 2 * n)
