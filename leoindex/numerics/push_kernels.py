"""Residual push for (D - damping W) y = b, along whichever edges it is given.

Exact PPR and discounted hitting times are both this system.
"""

from typing import NamedTuple

import numpy as np

from leoindex.jit import borrowing_kernel, kernel, vector_kernel

# A pass pushes the residuals within this factor of the largest; the rest wait until they have gathered more.
_REACH = 0.01


class System(NamedTuple):
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    uniform: bool  # whether all weights are equal, so that a push need not read them
    damping: float
    relax: float  # 1, or below 2 if W is symmetric
    pivot: np.ndarray  # the matrix's diagonal
    scale: np.ndarray  # a residual's size is |residual| * scale


State = tuple[np.ndarray, np.ndarray, np.ndarray]  # the residual, y, and the total absolute change of y


@borrowing_kernel
def _push_one(system: System, node: int, state: State) -> int:
    """Move a node's residual on to its neighbours, and return the work done."""
    residual, value, moved = state
    amount = residual[node]
    step = amount * (system.relax / system.pivot[node])
    flow = system.damping * step
    first, last = np.uint64(system.indptr[node]), np.uint64(system.indptr[node + 1])
    if system.uniform:
        flow *= system.weights[0]
        edge, one = first, np.uint64(1)
        while edge + one < last:  # two at a time: most rows are too short for the compiler's own unrolling
            residual[np.uint32(system.indices[edge])] += flow
            residual[np.uint32(system.indices[edge + one])] += flow
            edge += one + one
        if edge < last:
            residual[np.uint32(system.indices[edge])] += flow
    else:
        for place in range(first, last):
            residual[np.uint32(system.indices[place])] += flow * system.weights[place]
    residual[node] = amount * (1.0 - system.relax)  # the pivot has accounted for a self-loop
    value[node] += step
    moved[node] += abs(step)
    return system.indptr[node + 1] - system.indptr[node] + 1


@kernel
def push(
    system: System,
    goal: float,
    state: State,
    seen: np.ndarray,
    touched: np.ndarray,
    count: int,
    most: int,
) -> tuple[int, int]:
    """Push until no residual's size exceeds `goal`, or until more than `most` nodes have been touched.

    `touched[:count]` lists the nodes that may have any state. Returns the new count and the work done.
    """
    residual, visited = state[0], 0
    largest = 0.0
    for node in touched[:count]:
        largest = max(largest, abs(residual[node]) * system.scale[node])
    while largest > goal and count <= most:
        level = max(goal, _REACH * largest)
        largest = 0.0
        position = 0
        while position < count <= most:
            node = touched[position]
            position += 1
            size = abs(residual[node]) * system.scale[node]
            largest = max(largest, size)
            if size > level:
                visited += _push_one(system, node, state)
                for edge in range(system.indptr[node], system.indptr[node + 1]):
                    other = np.uint32(system.indices[edge])
                    if not seen[other]:
                        seen[other] = True
                        touched[count] = other
                        count += 1
    return count, visited


@borrowing_kernel
def sweep(system: System, level: float, state: State) -> int:
    """Push every node whose residual's size exceeds `level`, and return the work done."""
    residual, visited = state[0], 0
    for node in range(len(residual)):
        if abs(residual[node]) * system.scale[node] > level:
            visited += _push_one(system, node, state)
    return visited


@vector_kernel
def norms(residual: np.ndarray, scale: np.ndarray) -> tuple[float, float]:
    """The largest size of a residual, and the sum of their absolute values."""
    largest, total = np.int64(0), 0.0
    for node in range(len(residual)):
        total += abs(residual[node])
        # Sizes order as their bits do, and a maximum vectorizes only over integers.
        largest = max(largest, np.float64(abs(residual[node]) * scale[node]).view(np.int64))
    return np.int64(largest).view(np.float64), total
