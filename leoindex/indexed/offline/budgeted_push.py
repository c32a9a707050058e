"""PPR near a few nodes within a budget of edge visits, with an estimate of the mass not yet placed.

After pushing, the truth at v is the settled mass plus what the residual will still bring. That is
estimated from three things: v's own residual, the residual one step away, and v's global popularity.
The build fits their coefficients on exact vectors. Values are not normalized for lost walks.

It is apart from the exact push, which keeps bounds in double precision: a build runs it from every node, so
it works in single precision and to a budget.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import kernel, vector_kernel
from leoindex.numerics.arrays import largest_of
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows

_DUE = 32
LEAST = np.float32(1e-35)  # of a residual: it keeps clear of denormal numbers, which are slow


class Flow(NamedTuple):
    """Mass moves along `push`; `pull` is its transpose. Far off, mass at k gives v source[k] target[v]."""

    push: Rows
    pull: Rows
    source: np.ndarray
    target: np.ndarray
    returns: np.ndarray  # how often a walk at each node is there in all, counting loops of one or two steps
    restart: float
    tail: np.ndarray  # the three coefficients

    @classmethod
    def of(
        cls, adjacency: Adjacency, restart: float, source: np.ndarray, target: np.ndarray, tail: np.ndarray
    ) -> Flow:
        push, pull = (Rows.steps(adjacency, restart, incoming, np.float32) for incoming in (False, True))
        return cls(push, pull, source, target, _returns(push, pull), restart, tail)

    def reversed(self) -> Flow:
        return self._replace(push=self.pull, pull=self.push, source=self.target, target=self.source)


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


class BudgetedPush(NamedTuple):
    """Work space, reusable after `clear`. Touched nodes get consecutive rows, which stay in the cache."""

    row: np.ndarray  # of each node; 0, whose masses are zero, for one that is not touched
    residual: np.ndarray
    settled: np.ndarray
    degree: np.ndarray  # 0 until it is needed
    touched: np.ndarray  # the node of row 1, 2, ...

    @classmethod
    def empty(cls, n: int) -> BudgetedPush:
        residual, settled, degree = np.zeros((3, n + 2), np.float32)
        return cls(np.zeros(n, np.uint32), residual, settled, degree, np.empty(n + 1, np.uint32))


@kernel
def spread(
    flow: Flow, state: BudgetedPush, seeds: np.ndarray, weights: np.ndarray, budget: int
) -> tuple[int, float, int]:
    """Push in passes with a falling threshold, from distinct seeds.

    Returns how many nodes were touched, the far-reaching residual, and how many of those nodes hold a
    notable mass. `state.touched` is reordered so that these come first.
    """
    indptr, indices, values = flow.push
    rows, residual, settled, degree, touched = state
    count, work = len(seeds), np.int64(0)
    for place in range(count):
        touched[place], rows[seeds[place]] = seeds[place], place + 1
        residual[place + 1] = max(weights[place], LEAST)
    threshold = np.float32(largest_of(weights) / 8)
    decay = np.float32(min(max(0.6, (1 - flow.restart) ** 3), 0.99))
    widest = max(2 * budget, 30_000)
    due = np.empty(_DUE, np.uint32)
    while work < budget and threshold > 1e-20:
        place, bar = 0, 2 * threshold
        while place < count and work < 2 * budget:
            # Nodes are picked some at a time, so that the loads of their edges overlap.
            picked = 0
            while place < count and picked < _DUE:
                place += 1
                due[np.uint64(picked)] = place
                picked += residual[np.uint64(place)] > max(bar, threshold * degree[np.uint64(place)])
            for turn in range(picked):
                node = touched[due[turn] - np.uint32(1)]
                degree[due[turn]] = indptr[node + np.uint32(1)] - indptr[node]
                prefetch_item(indices, indptr[node])
                prefetch_item(values, indptr[node])
            for turn in range(picked):
                row = due[turn]
                moving = residual[row]
                # A giant hub keeps its mass: each of its neighbours would otherwise pay for all the others.
                if moving <= threshold * degree[row] or degree[row] > widest or work >= 2 * budget:
                    continue
                node = touched[row - np.uint32(1)]
                start, stop = np.uint64(indptr[node]), np.uint64(indptr[node + np.uint32(1)])
                settled[row] += np.float32(flow.restart) * moving
                residual[row] = LEAST
                work += np.int64(stop - start) + 3
                for edge in range(start, stop):
                    prefetch_item(rows, indices[edge])
                for edge in range(start, stop):
                    other = np.uint32(indices[edge])
                    known = rows[other]
                    touched[np.uint64(count)] = other
                    count += known == 0
                    rows[other] = there = known if known else np.uint32(count)
                    residual[there] = max(residual[there] + moving * values[edge], LEAST)
        threshold *= decay
    far, notable = 0.0, 0
    for place in range(count):
        far += residual[place + 1] * flow.source[touched[place]]
    for place in range(count):
        if residual[place + 1] > 2 * threshold or settled[place + 1] > 0:
            touched[place], touched[notable] = touched[notable], touched[place]
            notable += 1
    return count, far, notable


@vector_kernel
def terms(flow: Flow, state: BudgetedPush, far: float, nodes: np.ndarray) -> np.ndarray:
    """For each node: its settled mass, then the three things that `flow.tail` weighs."""
    indptr, indices, values = flow.pull
    rows, residual, settled, _, _ = state
    result = np.empty((len(nodes), 4))
    for node in nodes:
        prefetch_item(indices, indptr[node])
        prefetch_item(values, indptr[node])
    for place, node in enumerate(nodes):
        inflow = 0.0
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            other = np.uint32(indices[edge])
            inflow += (
                np.float64(values[edge]) * residual[rows[other]] * (other != node)
            )  # `returns` has loops
        result[place, 0], result[place, 1] = settled[rows[node]], residual[rows[node]] * flow.returns[node]
        result[place, 2], result[place, 3] = inflow * flow.returns[node], far * flow.target[node]
    return result


@kernel
def estimates(flow: Flow, state: BudgetedPush, far: float, nodes: np.ndarray) -> np.ndarray:
    parts, result = terms(flow, state, far, nodes), np.empty(len(nodes))
    for place in range(len(nodes)):
        result[place] = parts[place, 0]
        for term in range(3):
            result[place] += flow.tail[term] * parts[place, term + 1]
    return result


@kernel
def rough_estimates(flow: Flow, state: BudgetedPush, count: int, far: float) -> np.ndarray:
    """Of the first `count` touched nodes, without reading any edge."""
    result = np.empty(count)
    for place in range(count):
        node = state.touched[place]
        row = state.row[node]
        result[place] = state.settled[row] + flow.tail[0] * state.residual[row] * flow.returns[node]
        result[place] += flow.tail[2] * far * flow.target[node]
    return result


@kernel
def clear(state: BudgetedPush, count: int) -> None:
    for place in range(count):
        state.row[state.touched[place]] = 0
        state.residual[place + 1] = state.settled[place + 1] = state.degree[place + 1] = 0


@kernel
def budget_for(flow: Flow, seeds: np.ndarray, base: int) -> int:
    """`base` edge visits, and more for seeds with many neighbours, whose scores lie close together."""
    indptr, indices, _ = flow.push
    two_steps = 0
    for seed in seeds:
        for other in indices[indptr[seed] : indptr[seed + 1]]:
            two_steps += 8 + min(indptr[other + 1] - indptr[other], 256)
    return int(base + base * min(two_steps / 300, 10) + 4 * two_steps)
