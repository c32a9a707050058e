"""One step of a walk's distribution, reading the edges once and in order."""

import numpy as np

from leoindex.jit import kernel, vector_kernel


@kernel
def step_forward(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, chance: np.ndarray, following: np.ndarray
) -> None:
    """following = chance · P."""
    following[:] = 0.0
    for node in range(len(chance)):
        if chance[node] == 0.0:
            continue
        start, stop = np.uint64(indptr[node]), np.uint64(indptr[node + 1])
        total = 0.0
        for edge in range(start, stop):
            total += weights[edge]
        share = chance[node] / total
        for edge in range(start, stop):
            following[np.uint32(indices[edge])] += share * weights[edge]


@vector_kernel
def step_backward(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, chance: np.ndarray, following: np.ndarray
) -> None:
    """following = P · chance."""
    for node in range(len(chance)):
        total = flow = 0.0
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            total += weights[edge]
            flow += weights[edge] * chance[np.uint32(indices[edge])]
        following[node] = flow / total if flow else 0.0


@kernel
def loop_shares(indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The diagonal of P."""
    shares = np.zeros(len(indptr) - 1)
    for node in range(len(shares)):
        for edge in range(indptr[node], indptr[node + 1]):
            if indices[edge] == node:
                shares[node] = weights[edge] / weights[indptr[node] : indptr[node + 1]].sum()
    return shares


@kernel
def count_arrivals(
    before: np.ndarray,
    after: np.ndarray,
    staying: np.ndarray,
    weight: float,
    arrived: np.ndarray,
    gain: np.ndarray,
) -> None:
    """Update the chance of having arrived by one step, and add it, times `weight`, to `gain`.

    `before` and `after` are the chances of being at the target. With no `staying`, a visit is taken to be
    independent of the past. Otherwise it depends on the previous step, through the chance of `staying`
    at the target.
    """
    for node in range(len(after)):
        hazard = after[node]
        if len(staying):
            away = 1.0 - before[node]
            hazard = max(hazard - before[node] * staying[node], 0.0) / away if away > 0.0 else 1.0
        arrived[node] += (1.0 - arrived[node]) * min(hazard, 1.0)
        gain[node] += weight * arrived[node]
