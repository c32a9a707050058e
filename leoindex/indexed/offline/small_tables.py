"""All pairs of a small graph, exactly, by eliminations that never subtract."""

from __future__ import annotations

import numpy as np

from leoindex.jit import kernel


@kernel
def _eliminate(steps: np.ndarray, time: np.ndarray, count: int) -> None:
    """Remove the first `count` nodes in place. Each one's row becomes where it goes on leaving."""
    size = len(time)
    for node in range(count):
        onward = steps[node, node + 1 :]
        leaves = onward.sum()
        time[node] = time[node] / leaves if leaves > 0 else np.inf
        if leaves > 0:
            onward /= leaves
        for other in range(node + 1, size):
            share = steps[other, node]
            if share > 0:
                time[other] += share * time[node]
                row = steps[other, node + 1 :]
                for place in range(len(row)):
                    row[place] += share * onward[place]


@kernel
def all_hitting_times(steps: np.ndarray) -> np.ndarray:
    """From a transition matrix, in O(n^3): halve the targets, eliminating the other half each time."""
    n = len(steps)
    times = np.zeros((n, n))
    pending = [(np.arange(n), steps.copy(), np.ones(n))]
    eliminations = []
    while pending:
        nodes, matrix, time = pending.pop()
        size = len(nodes)
        if size == 1:
            continue
        for removed, shift in ((size // 2, 0), (size - size // 2, size // 2)):
            order = (np.arange(size) + shift) % size
            moved, spent = np.ascontiguousarray(matrix[order][:, order]), time[order]
            _eliminate(moved, spent, removed)
            eliminations.append((nodes[order], moved, spent, removed))
            pending.append((nodes[order][removed:], moved[removed:, removed:].copy(), spent[removed:].copy()))
    for nodes, moved, spent, removed in eliminations[::-1]:
        block = np.ascontiguousarray(times[nodes][:, nodes[removed:]])
        for node in range(removed - 1, -1, -1):
            block[node] = spent[node]
            for other in range(node + 1, len(nodes)):
                share = moved[node, other]
                if share > 0:
                    for place in range(block.shape[1]):
                        block[node, place] += share * block[other, place]
            for place in range(block.shape[1]):
                times[nodes[node], nodes[removed + place]] = block[node, place]
    return times


@kernel
def all_ppr(steps: np.ndarray, restart: float) -> np.ndarray:
    """Gauss-Jordan inversion of I - (1 - restart) steps, each pivot summed from what leaves its node."""
    n = len(steps)
    moves, visits = (1 - restart) * steps, np.eye(n)
    lost = np.array([restart if row.sum() > 0 else 1.0 for row in steps])
    for node in range(n):
        moves[node, node] = 0
        leaves = lost[node] + moves[node].sum()
        moves[node] /= leaves
        visits[node] /= leaves
        lost[node] /= leaves
        for other in range(n):
            share = moves[other, node]
            if share > 0:
                moves[other, node] = 0
                lost[other] += share * lost[node]
                for place in range(n):
                    moves[other, place] += share * moves[node, place]
                    visits[other, place] += share * visits[node, place]
    for node in range(n):
        visits[node] /= visits[node].sum()
    return visits


@kernel
def tables(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    restart: float,
) -> np.ndarray:
    """The tables of consecutive groups of `members`, which no edge leaves: PPR, or times if restart is 0."""
    cells = np.empty((sizes * sizes).sum())
    slot = np.empty(len(indptr) - 1, np.int64)
    first = filled = 0
    for size in sizes:
        steps = np.zeros((size, size))
        for place in range(size):
            slot[members[first + place]] = place
        for place in range(size):
            start, stop = indptr[members[first + place]], indptr[members[first + place] + 1]
            total = weights[start:stop].sum()
            for edge in range(start, stop):
                steps[place, slot[indices[edge]]] = weights[edge] / total
        values = all_ppr(steps, restart) if restart > 0 else all_hitting_times(steps)
        for cell in range(size * size):
            cells[filled + cell] = values[cell // size, cell % size]
        first, filled = first + size, filled + size * size
    return cells
