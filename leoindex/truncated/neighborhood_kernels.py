"""Truncated hitting times to one node, by Sarkar and Moore's recursion on a growing neighbourhood.

The kernels work with the *gain* g_t = t - h_t, the steps that a walk is expected to save on a horizon of
t. It is t at the target, the mean of the out-neighbours' g_(t-1) elsewhere, and 0 far away.
This is no residual push: it takes exactly `horizon` steps, and every node moves at each of them.
"""

import numpy as np

from leoindex.jit import kernel


@kernel
def expand(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    degree: np.ndarray,
    target: int,
    horizon: int,
    threshold: float,
    hops: np.ndarray,
    vectors: np.ndarray,
    lists: np.ndarray,
    count: int,
) -> tuple[int, float, int]:
    """Run the recursion over in-edges, growing only from nodes whose gain exceeds `threshold`.

    Leaves the pessimistic gains in `vectors[0]` and the nodes that have one in `lists[0]`, where the
    previous call left `count`. Returns their number, the slack to add for an optimistic gain, and the
    edges read. Pessimistically, a walk gains nothing at a node that was left out; optimistically, it gains
    as much as at the best such node.

    If `hops` is not empty it bounds from below each node's distance from some sources. Nodes too far from
    them to matter are skipped, and only the sources' gains are then right.
    """
    gain, inflow = vectors[0], vectors[1]
    members, reached = lists[0], lists[1]
    n = len(gain)
    for node in members[:count]:
        gain[node] = 0.0
    gain[target], members[0], count = 1.0, target, 1
    slack, work = 0.0, 0
    for step in range(2, horizon + 1):
        inflow[target], reached[0], found = 1.0, target, 1
        left_out = 0.0
        for node in members[:count]:
            value = gain[node]
            gain[node] = 0.0
            if len(hops) and hops[node] > horizon - step + 1:
                continue
            if value <= threshold:
                left_out = max(left_out, value)
                continue
            work += indptr[node + 1] - indptr[node]
            for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                source = np.uint32(indices[edge])
                before = inflow[source]
                after = before + weights[edge] * value
                inflow[source] = after
                reached[np.uint64(found)] = source
                found += (before == 0.0) & (after > 0.0)
        slack += left_out
        if found > n // 16:  # in node order, the next step reads the edges as they lie in memory
            found = 0
            for node in range(n):
                reached[found] = node
                found += inflow[node] > 0.0
        for count in range(found):
            node = reached[count]
            members[count] = node
            gain[node] = step if node == target else inflow[node] / degree[node]
            inflow[node] = 0.0
        count = found
    return count, slack, work
