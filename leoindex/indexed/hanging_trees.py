"""The trees that hang from an undirected graph. Within one, hitting times add up along the path.

An embedding is at its worst there: a short way towards the root is a small difference of large heights.
"""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.jit import kernel

UP, DOWN, DEPTH, HEAD, ABOVE = range(5)  # to and from the root; then the node's heavy path and its parent


@kernel
def find_branches(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, degree: np.ndarray, volume: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's root, which is itself unless it is in a hanging tree, and its row of the columns above."""
    n = len(degree)
    links, peeled, size = np.zeros(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    root, parent, heaviest = np.empty(n, np.int32), np.empty(n, np.int64), np.empty(n, np.int64)
    mass, rows = np.empty(n), np.zeros((n, 5))
    place = count = 0
    for node in range(n):
        root[node], parent[node], heaviest[node], size[node] = node, -1, -1, 1
        mass[node], rows[node, HEAD], rows[node, ABOVE] = degree[node], node, -1
        for edge in range(indptr[node], indptr[node + 1]):
            links[node] += indices[edge] != node
        if links[node] == 1:
            peeled[count] = node
            count += 1
    while place < count:
        node = peeled[place]
        place += 1
        for edge in range(indptr[node], indptr[node + 1]):
            above = np.int64(indices[edge])
            if above != node and parent[above] < 0:
                parent[node] = above
                rows[node, UP] = mass[node] / weights[edge]
                rows[node, DOWN] = max(1.0, (volume[node] - mass[node]) / weights[edge])
                mass[above] += mass[node]
                size[above] += size[node]
                if heaviest[above] < 0 or size[node] > size[heaviest[above]]:
                    heaviest[above] = node
                links[above] -= 1
                if links[above] == 1:
                    peeled[count] = above
                    count += 1
    for place in range(count - 1, -1, -1):
        node = peeled[place]
        above = parent[node]
        if above >= 0:
            root[node] = root[above]
            rows[node, UP] += rows[above, UP]
            rows[node, DOWN] += rows[above, DOWN]
            rows[node, DEPTH] = rows[above, DEPTH] + 1
            heavy = heaviest[above] == node
            rows[node, HEAD] = rows[above, HEAD] if heavy else node
            rows[node, ABOVE] = rows[above, ABOVE] if heavy else above
    return root, rows


@kernel
def along_branch(address: int, u: int, v: int) -> float:
    """The hitting time between the rows of two nodes of one root, in at most 2 log n jumps; -1 if damaged."""
    rows = r.branches(r.open_layout(address))
    a, b = np.int64(u), np.int64(v)
    for _ in range(64):
        if not (0 <= a < len(rows) and 0 <= b < len(rows)):
            break
        if rows[a, HEAD] == rows[b, HEAD]:
            fork = a if rows[a, DEPTH] < rows[b, DEPTH] else b
            return float(max(1.0, (rows[u, UP] - rows[fork, UP]) + (rows[v, DOWN] - rows[fork, DOWN])))
        over_a, over_b = np.int64(rows[a, ABOVE]), np.int64(rows[b, ABOVE])
        depth_a = rows[over_a, DEPTH] if 0 <= over_a < len(rows) else -1.0
        depth_b = rows[over_b, DEPTH] if 0 <= over_b < len(rows) else -1.0
        a, b = (over_a, b) if depth_a >= depth_b else (a, over_b)
    return -1.0
