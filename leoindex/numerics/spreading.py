"""PPR near a few nodes within a budget of edge visits, with an estimate of the mass not yet placed.

After pushing, the truth at v is the settled mass plus what the residual will still bring. That is
estimated from three things: v's own residual, the residual one step away, and v's global popularity.
The build fits their coefficients on exact vectors. Values are not normalized for lost walks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.jit import kernel, vector_kernel
from leoindex.numerics.sweeps import Steps

TOUCHED = np.float32(1e-35)  # the residual of a node that has been pushed, to tell it from a new one


class Flow(NamedTuple):
    """Mass moves along `push`; `pull` is its transpose. Far off, mass at k gives v source[k] target[v]."""

    push: Steps
    pull: Steps
    source: np.ndarray
    target: np.ndarray
    restart: float
    tail: np.ndarray  # the three coefficients

    def reversed(self) -> Flow:
        return self._replace(push=self.pull, pull=self.push, source=self.target, target=self.source)


class Spread(NamedTuple):
    """Work space: zero but at the touched nodes, and reusable after `clear`."""

    settled: np.ndarray
    residual: np.ndarray
    touched: np.ndarray
    costs: np.ndarray  # of pushing each touched node

    @classmethod
    def empty(cls, n: int) -> Spread:
        zeros = np.zeros((2, n), np.float32)
        return cls(zeros[0], zeros[1], np.empty(n + 1, np.uint32), np.empty(n, np.float32))


@kernel
def spread(
    flow: Flow, state: Spread, seeds: np.ndarray, weights: np.ndarray, budget: int
) -> tuple[int, float]:
    """Push in passes with a falling threshold. Returns the nodes touched and the far-reaching residual."""
    indptr, indices, values = flow.push
    settled, residual, touched, costs = state
    count, priced, work = len(seeds), 0, 0
    for place in range(count):
        touched[place], residual[seeds[place]] = seeds[place], max(weights[place], TOUCHED)
    threshold = np.float32(weights.max() / 8)
    decay = np.float32(min(max(0.6, (1 - flow.restart) ** 3), 0.99))
    while work < budget and threshold > 1e-20:
        place = 0
        while place < count and work < 2 * budget:
            node = touched[place]
            if place == priced:
                costs[place] = indptr[node + 1] - indptr[node] + 1
                priced += 1
            mass = residual[node]
            if mass > threshold * costs[place]:
                settled[node] += np.float32(flow.restart) * mass
                residual[node] = TOUCHED
                work += np.int64(costs[place]) + 2
                for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                    other = np.uint32(indices[edge])
                    before = residual[other]
                    residual[other] = max(before + mass * values[edge], TOUCHED)
                    touched[np.uint64(count)] = other
                    count += before == 0
            place += 1
        threshold *= decay
    far = 0.0
    for place in range(count):
        far += residual[touched[place]] * flow.source[touched[place]]
    return count, far


@vector_kernel
def terms(flow: Flow, state: Spread, far: float, nodes: np.ndarray) -> np.ndarray:
    """For each node: its settled mass, then the three things that `flow.tail` weighs."""
    indptr, indices, values = flow.pull
    result = np.empty((len(nodes), 4))
    for place, node in enumerate(nodes):
        inflow = 0.0
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            inflow += np.float64(values[edge]) * state.residual[np.uint32(indices[edge])]
        result[place, 0], result[place, 1] = state.settled[node], state.residual[node]
        result[place, 2], result[place, 3] = inflow, far * flow.target[node]
    return result


@kernel
def estimates(flow: Flow, state: Spread, far: float, nodes: np.ndarray) -> np.ndarray:
    parts = terms(flow, state, far, nodes)
    return parts[:, 0] + flow.tail[0] * parts[:, 1] + flow.tail[1] * parts[:, 2] + flow.tail[2] * parts[:, 3]


@kernel
def rough_estimates(flow: Flow, state: Spread, count: int, far: float) -> np.ndarray:
    """Of every touched node, without reading any edge."""
    result = np.empty(count)
    for place in range(count):
        node = state.touched[place]
        result[place] = state.settled[node] + flow.tail[0] * state.residual[node]
        result[place] += flow.tail[2] * far * flow.target[node]
    return result


@kernel
def clear(state: Spread, count: int) -> None:
    for place in range(count):
        state.settled[state.touched[place]] = state.residual[state.touched[place]] = 0


@kernel
def budget_for(flow: Flow, seeds: np.ndarray, base: int) -> int:
    """`base` edge visits, and more for seeds with many neighbours, whose scores lie close together."""
    indptr, indices, _ = flow.push
    two_steps = 0
    for seed in seeds:
        for other in indices[indptr[seed] : indptr[seed + 1]]:
            two_steps += 8 + min(indptr[other + 1] - indptr[other], 256)
    return int(base + min(40 * two_steps, 10 * base) + 4 * two_steps)
