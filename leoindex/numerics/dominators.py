"""Depth-first orders and dominator trees of directed graphs."""

import numpy as np

from leoindex.jit import kernel


@kernel
def depth_first(
    indptr: np.ndarray, indices: np.ndarray, roots: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Search from each root in turn: preorder number, end of the subtree's numbers, postorder, parent."""
    n = len(indptr) - 1
    enter = np.full(n, -1, np.int32)
    leave = np.zeros(n, np.int32)
    post = np.zeros(n, np.int32)
    parent = np.full(n, -1, np.int32)
    cursor = indptr[:-1].copy()
    entered = finished = 0
    for root in roots:
        if enter[root] >= 0:
            continue
        node = np.int64(root)
        enter[node] = entered
        entered += 1
        while node >= 0:
            if cursor[node] == indptr[node + 1]:
                leave[node], post[node] = entered, finished
                finished += 1
                node = parent[node]
                continue
            child = indices[cursor[node]]
            cursor[node] += 1
            if enter[child] < 0:
                parent[child], enter[child] = node, entered
                entered += 1
                node = child
    return enter, leave, post, parent


@kernel
def post_dominators(indptr: np.ndarray, indices: np.ndarray, order: np.ndarray, root: int) -> np.ndarray:
    """The first node that every path from each node to `root` passes (Cooper, Harvey and Kennedy).

    `order` is a reverse postorder of a search from `root` against the edges, and reaches every node.
    """
    n = len(indptr) - 1
    rank = np.empty(n, np.int64)
    rank[order] = np.arange(n)
    dominator = np.full(n, -1, np.int64)
    dominator[root] = root
    changed = True
    while changed:
        changed = False
        for node in order[1:]:
            common = np.int64(-1)
            for edge in range(indptr[node], indptr[node + 1]):
                other = np.int64(indices[edge])
                if dominator[other] < 0:
                    continue
                while common >= 0 and common != other:
                    if rank[common] > rank[other]:
                        common = dominator[common]
                    else:
                        other = dominator[other]
                common = other
            if dominator[node] != common:
                dominator[node] = common
                changed = True
    return dominator
