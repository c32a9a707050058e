"""Sweeps of a symmetric system that read from neighbours, where a push writes to them.

They skip no node, but take half the time of a push of every node. The change of y is found in single
precision and its residual in double, so rounding in the first only limits how much one call can gain.
"""

import numpy as np

from leoindex.jit import borrowing_kernel, kernel
from leoindex.numerics.push_kernels import State, System

MOST_SHRINK = 3e-7  # of the residual, in one call
_NOTHING = np.float32(1e-30)  # a smaller change is dropped: denormal numbers are slow


@borrowing_kernel
def _inflow(system: System, node: int, change: np.ndarray, zero: np.floating) -> np.floating:
    """The sum of the neighbours' changes, as precise as `zero`."""
    edge, last, one = np.uint64(system.indptr[node]), np.uint64(system.indptr[node + 1]), np.uint64(1)
    even = odd = zero
    while edge + one < last:
        even += change[np.uint32(system.indices[edge])]
        odd += change[np.uint32(system.indices[edge + one])]
        edge += one + one
    if edge < last:
        even += change[np.uint32(system.indices[edge])]
    return even + odd


@borrowing_kernel
def _weighted_inflow(system: System, node: int, change: np.ndarray) -> float:
    total = 0.0
    for edge in range(np.uint64(system.indptr[node]), np.uint64(system.indptr[node + 1])):
        total += change[np.uint32(system.indices[edge])] * system.weights[edge]
    return total


@kernel
def gather(system: System, largest: float, shrink: float, most: int, few: int, state: State) -> None:
    """Sweep `most` times, or until only a `few` steps exceed `shrink` of the `largest` size.

    `scale` must be 1 / D.
    """
    residual, value, moved = state
    n, weight = len(residual), system.weights[0] if system.uniform else 1.0
    change = np.zeros(n, np.float32)  # in units of `largest`
    source, pull, loss = np.empty(n, np.float32), np.empty(n, np.float32), np.empty(n, np.float32)
    for node in range(n):
        stride = system.relax / system.pivot[node]
        loss[node] = stride / system.scale[node]
        pull[node] = system.damping * (weight * stride if system.uniform else loss[node])
        size = residual[node] * stride / largest
        source[node] = size if abs(size) > _NOTHING else 0.0
    bar = np.float32(shrink)
    for _ in range(most):
        over = 0
        for node in range(n):
            if system.uniform:
                inflow = _inflow(system, node, change, np.float32(0))
            else:
                inflow = np.float32(_weighted_inflow(system, node, change) * system.scale[node])
            step = (source[node] - loss[node] * change[node]) + pull[node] * inflow
            change[node] += step if abs(step) > _NOTHING else np.float32(0)
            over += abs(step) > bar
        if over <= few:
            break
    for node in range(n):
        if system.uniform:
            arriving = weight * float(_inflow(system, node, change, np.float64(0)))
        else:
            arriving = _weighted_inflow(system, node, change)
        residual[node] += largest * (system.damping * arriving - change[node] / system.scale[node])
        value[node] += largest * change[node]
        moved[node] += largest * abs(change[node])
