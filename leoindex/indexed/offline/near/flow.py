"""A graph as a push reads it, and how many edge visits a node is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import kernel
from leoindex.numerics.sparse_rows import Rows, row_dot

LEAST = np.float32(1e-35)  # of a mass: it keeps clear of denormal numbers, which are slow


class Flow(NamedTuple):
    """Mass moves along `push`; `pull` is its transpose. Far off, mass at k gives v source[k] target[v]."""

    push: Rows
    pull: Rows
    source: np.ndarray
    target: np.ndarray
    returns: np.ndarray  # how often a walk at each node is there in all, counting loops of one or two steps
    drain: tuple[
        np.ndarray, np.ndarray
    ]  # how much of `source` a step from each node loses; then the same, reversed
    briefs: tuple[np.ndarray, np.ndarray]  # each node's degree and target, roughly, in one negative word
    restart: float
    tail: np.ndarray  # the three coefficients
    undirected: bool

    @classmethod
    def of(
        cls, adjacency: Adjacency, restart: float, source: np.ndarray, target: np.ndarray, tail: np.ndarray
    ) -> Flow:
        push, pull = (Rows.steps(adjacency, restart, incoming, np.float32) for incoming in (False, True))
        drain = _drain(push, source), _drain(pull, target)
        briefs = _briefs(push, target), _briefs(pull, source)
        return cls(
            push,
            pull,
            source,
            target,
            _returns(push, pull),
            drain,
            briefs,
            restart,
            tail,
            not adjacency.directed,
        )

    def reversed(self) -> Flow:
        push, pull, source, target, returns, drain, briefs, restart, tail, undirected = self
        return Flow(pull, push, target, source, returns, drain[::-1], briefs[::-1], restart, tail, undirected)


def _briefs(steps: Rows, target: np.ndarray) -> np.ndarray:
    """The upper halves of two floats. The degree is rounded up."""
    degree = (-np.diff(steps.indptr).clip(0.5).astype(np.float32)).view(np.int32) + 0xFFFF
    return np.asarray(degree & ~0xFFFF | target.astype(np.float32).view(np.int32) >> 15)


@kernel
def _drain(steps: Rows, worth: np.ndarray) -> np.ndarray:
    lost = np.empty(len(worth), np.float32)
    for node in range(len(worth)):
        lost[node] = worth[node] - row_dot(steps, node, worth)
    return lost


@kernel
def _returns(push: Rows, pull: Rows) -> np.ndarray:
    visits = np.empty(len(push.indptr) - 1, np.float32)
    for node in range(len(visits)):
        returns, back, end = 0.0, pull.indptr[node], pull.indptr[node + 1]
        for edge in range(push.indptr[node], push.indptr[node + 1]):
            other = push.indices[edge]
            while back < end and pull.indices[back] < other:
                back += 1
            if back < end and pull.indices[back] == other:
                returns += push.values[edge] * (1.0 if other == node else pull.values[back])
        visits[node] = 1 / max(1 - returns, 1e-6)
    return visits


@kernel
def budget_for(flow: Flow, seeds: np.ndarray, base: int) -> int:
    """`base` edge visits, and more for seeds with many neighbours, whose scores lie close together."""
    indptr, indices, _ = flow.push
    two_steps = 0
    for seed in seeds:
        for other in indices[indptr[seed] : indptr[seed + 1]]:
            two_steps += 8 + min(indptr[other + 1] - indptr[other], 256)
    return int(base + base * min(two_steps / 300, 10) + 4 * two_steps)


@kernel
def budgets_for(flow: Flow, seeds: np.ndarray, base: int) -> np.ndarray:
    budgets = np.empty(len(seeds), np.int64)
    for place in range(len(seeds)):
        budgets[place] = budget_for(flow, seeds[place : place + 1], base)
    return budgets
