"""Residual push for (D - damping W) y = b, along whichever edges it is given."""

import numpy as np

from leoindex.jit import inline_kernel, kernel

# A pass pushes the residuals within this factor of the largest; the rest wait until they have gathered more.
_REACH = 0.01

# Once this share of the nodes has been touched, scanning them all in memory order beats keeping a list.
_GLOBAL_SHARE = 0.15


@inline_kernel
def _take(
    node: int, degree: np.ndarray, relax: float, residual: np.ndarray, value: np.ndarray, moved: np.ndarray
) -> float:
    step = relax * residual[node] / degree[node]
    residual[node] *= 1.0 - relax
    value[node] += step
    moved[node] += abs(step)
    return step


@kernel
def push(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray],
    degree: np.ndarray,
    scale: np.ndarray,
    damping: float,
    relax: float,
    goal: float,
    state: tuple[np.ndarray, np.ndarray, np.ndarray],
    seen: np.ndarray,
    touched: np.ndarray,
    count: int,
) -> tuple[int, int]:
    """Push until |residual| <= goal * scale everywhere; return the nodes touched and the edges visited.

    `state` is the residual, y, and the total absolute change of y. `touched[:count]` lists the nodes that
    may have any, or is every node in order. `relax` is 1, or below 2 if W is symmetric.
    """
    indptr, indices, weights = edges
    residual, value, moved = state
    n = len(degree)
    visited = 0
    largest = 0.0
    for node in touched[:count]:
        largest = max(largest, abs(residual[node]) / scale[node])
    while largest > goal:
        if _GLOBAL_SHARE * n < count < n:
            count = n
            for node in range(n):
                touched[node] = node
        local = count < n
        level = max(goal, _REACH * largest)
        largest = 0.0
        position = 0
        while position < count:
            node = touched[position]
            position += 1
            size = abs(residual[node]) / scale[node]
            largest = max(largest, size)
            if size <= level:
                continue
            flow = damping * _take(node, degree, relax, residual, value, moved)
            first, last = np.uint64(indptr[node]), np.uint64(indptr[node + 1])
            visited += indptr[node + 1] - indptr[node] + 1
            for edge in range(first, last):
                residual[np.uint32(indices[edge])] += flow * weights[edge]
            if local:
                for edge in range(first, last):
                    other = np.uint32(indices[edge])
                    if not seen[other]:
                        seen[other] = True
                        touched[count] = other
                        count += 1
    return count, visited


@kernel
def reachable(indptr: np.ndarray, indices: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whether a path leads to each node from any of the distinct `starts`."""
    found = np.zeros(len(indptr) - 1, dtype=np.bool_)
    stack = np.empty(len(found), dtype=np.int64)
    height = 0
    for node in starts:
        found[node] = True
        stack[height] = node
        height += 1
    while height:
        height -= 1
        node = stack[height]
        for other in indices[indptr[node] : indptr[node + 1]]:
            if not found[other]:
                found[other] = True
                stack[height] = other
                height += 1
    return found
