"""Whether one node reaches another: a few stored numbers settle most pairs, and a pruned search the rest."""

from __future__ import annotations

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import inline_kernel, kernel
from leoindex.numerics.dominators import depth_first
from leoindex.numerics.finiteness import pattern

# Two postorders of the strong components, each with its least value downstream; then which of the 32
# best-connected components lie downstream and upstream.
POST, LOW, OTHER_POST, OTHER_LOW, DOWNSTREAM, UPSTREAM = range(6)


@kernel
def _propagate(indptr: np.ndarray, indices: np.ndarray, order: np.ndarray, marks: np.ndarray) -> None:
    for node in order:
        for other in indices[indptr[node] : indptr[node + 1]]:
            marks[node, LOW] = min(marks[node, LOW], marks[other, LOW])
            marks[node, OTHER_LOW] = min(marks[node, OTHER_LOW], marks[other, OTHER_LOW])
            marks[node, DOWNSTREAM] |= marks[other, DOWNSTREAM]
    for node in order[::-1]:
        for other in indices[indptr[node] : indptr[node + 1]]:
            marks[other, UPSTREAM] |= marks[node, UPSTREAM]


def reach_marks(adjacency: Adjacency) -> np.ndarray:
    strong = adjacency.strong_component
    count = int(strong.max()) + 1
    indptr, indices = pattern(strong[adjacency.sources()], strong[adjacency.indices], count)
    inward = np.bincount(indices, minlength=count)
    roots = np.argsort(inward, kind="stable")
    marks = np.zeros((count, 6), np.int32)
    marks[:, POST] = marks[:, LOW] = depth_first(indptr, indices, roots)[2]
    mirrored = pattern(count - 1 - np.repeat(np.arange(count), np.diff(indptr)), count - 1 - indices, count)
    other_roots = np.argsort(inward[::-1], kind="stable")
    marks[:, OTHER_POST] = marks[:, OTHER_LOW] = depth_first(*mirrored, other_roots)[2][::-1]
    # A search never enters a pivot, so large components are worth as much as well-connected ones.
    worth = np.bincount(strong) * (inward + 1.0) * (np.diff(indptr) + 1)
    pivots = np.argsort(-worth, kind="stable")[:32]
    marks[pivots, DOWNSTREAM] = marks[pivots, UPSTREAM] = (1 << np.arange(len(pivots))).astype(np.int32)
    _propagate(indptr, indices, np.argsort(marks[:, POST]), marks)
    return np.asarray(marks[strong])


@inline_kernel
def _verdict(marks: np.ndarray, u: int, v: int) -> int:
    """1 if u reaches v, -1 if not, 0 if the marks cannot tell."""
    if marks[u, POST] == marks[v, POST] or marks[u, DOWNSTREAM] & marks[v, UPSTREAM]:
        return 1
    if marks[v, DOWNSTREAM] & ~marks[u, DOWNSTREAM] or marks[u, UPSTREAM] & ~marks[v, UPSTREAM]:
        return -1
    for post in (POST, OTHER_POST):
        if marks[v, post] > marks[u, post] or marks[v, post + 1] < marks[u, post + 1]:
            return -1
    return 0


@kernel
def verdict(marks: np.ndarray, u: int, v: int) -> int:
    return _verdict(marks, u, v)


@kernel
def reaches(
    indptr: np.ndarray, indices: np.ndarray, marks: np.ndarray, sources: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Whether each source reaches its target. A long run of one source shares one search."""
    answers = np.zeros(len(sources), np.bool_)
    seen = stack = np.empty(0, np.int32)
    searched, search = -1, 0
    for pair in range(len(sources)):
        u, v = sources[pair], targets[pair]
        known = _verdict(marks, u, v)
        if known == 0 and u != searched:
            if search == 0:
                seen, stack = np.zeros(len(marks), np.int32), np.empty(len(marks), np.int32)
            shared = pair + 16 < len(sources) and sources[pair + 16] == u
            searched, search = u if shared else -1, search + 1
            stack[0], seen[u], size = u, search, 1
            while size and known == 0:
                size -= 1
                node = stack[size]
                for other in indices[indptr[node] : indptr[node + 1]]:
                    if seen[other] != search:
                        seen[other] = search
                        outlook = 0 if shared else _verdict(marks, other, v)
                        known = max(known, outlook)
                        if outlook == 0:
                            stack[size] = other
                            size += 1
        answers[pair] = known > 0 or (known == 0 and seen[v] == search)
    return answers
