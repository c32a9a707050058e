"""Gauss-Seidel passes over (D - discount W) y = b that touch only the nodes with a large residual."""

import numpy as np

from leoindex.jit import kernel


@kernel
def relax_above(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    degree: np.ndarray,
    scale: np.ndarray,
    discount: float,
    factor: float,
    level: float,
    residual: np.ndarray,
    value: np.ndarray,
    listed: np.ndarray,
    nodes: np.ndarray,
    count: int,
) -> tuple[int, int]:
    """One pass over the residuals above `level * scale`; returns the new count and the work done.

    `nodes[:count]` are all that may have a residual or a value, and `listed` marks them. `factor` is 1,
    or below 2 if W is symmetric.
    """
    n = len(value)
    if n // 8 < count < n:  # so many that memory order beats the list
        count = n
        for place in range(n):
            nodes[place] = place
    work = place = 0
    while place < count:
        node = nodes[place]
        place += 1
        if abs(residual[node]) <= level * scale[node]:
            continue
        change = factor * residual[node] / degree[node]
        value[node] += change
        residual[node] *= 1.0 - factor
        work += indptr[node + 1] - indptr[node] + 1
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            other = np.uint32(indices[edge])
            residual[other] += discount * change * weights[edge]
            if count < n and not listed[other]:
                listed[other], nodes[count] = True, other
                count += 1
    return count, work
