"""Residual push for (D - damping W) y = b, along whichever edges it is given."""

from typing import NamedTuple

import numpy as np

from leoindex.jit import inline_kernel, kernel, vector_kernel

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


@inline_kernel
def _push_one(system: System, node: int, residual: np.ndarray) -> float:
    """Move a node's residual on to its neighbours, and return the change in its y."""
    amount = residual[node]
    step = system.relax * amount / system.pivot[node]
    flow = system.damping * step
    first, last = np.uint64(system.indptr[node]), np.uint64(system.indptr[node + 1])
    if system.uniform:
        flow *= system.weights[0]
        for edge in range(first, last):
            residual[np.uint32(system.indices[edge])] += flow
    else:
        for edge in range(first, last):
            residual[np.uint32(system.indices[edge])] += flow * system.weights[edge]
    residual[node] = amount * (1.0 - system.relax)  # the pivot has accounted for a self-loop
    return step


@kernel
def push(
    system: System,
    goal: float,
    state: tuple[np.ndarray, np.ndarray, np.ndarray],
    seen: np.ndarray,
    touched: np.ndarray,
    count: int,
    most: int,
) -> tuple[int, int]:
    """Push until no residual's size exceeds `goal`, or until more than `most` nodes have been touched.

    `state` is the residual, y, and the total absolute change of y. `touched[:count]` lists the nodes that
    may have any. Returns the new count and the number of edges visited.
    """
    residual, value, moved = state
    visited = 0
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
                step = _push_one(system, node, residual)
                value[node] += step
                moved[node] += abs(step)
                visited += system.indptr[node + 1] - system.indptr[node] + 1
                for edge in range(system.indptr[node], system.indptr[node + 1]):
                    other = np.uint32(system.indices[edge])
                    if not seen[other]:
                        seen[other] = True
                        touched[count] = other
                        count += 1
    return count, visited


@kernel
def sweep(system: System, level: float, residual: np.ndarray, steps: np.ndarray) -> None:
    """Push every node whose residual's size exceeds `level`. `steps` takes the change of y."""
    for node in range(len(residual)):
        pushed = abs(residual[node]) * system.scale[node] > level
        steps[node] = _push_one(system, node, residual) if pushed else 0.0


@vector_kernel
def take_steps(steps: np.ndarray, value: np.ndarray, moved: np.ndarray) -> None:
    for node in range(len(steps)):
        value[node] += steps[node]
        moved[node] += abs(steps[node])


@vector_kernel
def norms(residual: np.ndarray, scale: np.ndarray) -> tuple[float, float]:
    """The largest size of a residual, and the sum of their absolute values."""
    largest = total = 0.0
    for node in range(len(residual)):
        total += abs(residual[node])
        size = abs(residual[node]) * scale[node]
        if size > largest:
            largest = size
    return largest, total
