"""All pairs of a small graph, exactly, by eliminations that never subtract."""

from __future__ import annotations

import numpy as np

from leoindex.jit import interpreted_if, kernel
from leoindex.numerics.arrays import add_scaled, divide, total_of

FEW_CELLS = 20_000  # interpreted, these take about a tenth of a second


@kernel
def _eliminate(steps: np.ndarray, time: np.ndarray, count: int, size: int) -> None:
    """Remove the first `count` of `size` nodes in place. Each one's row becomes where it goes on leaving."""
    for node in range(count):
        onward = steps[node, node + 1 : size]
        leaves = total_of(onward)
        time[node] = time[node] / leaves if leaves > 0 else np.inf
        if leaves > 0:
            divide(onward, leaves)
        for other in range(node + 1, size):
            share = steps[other, node]
            if share > 0:
                time[other] += share * time[node]
                add_scaled(steps[other, node + 1 : size], share, onward)


@kernel
def all_hitting_times(steps: np.ndarray) -> np.ndarray:
    """From a transition matrix, in O(n^3): halve the targets, eliminating the other half each time.

    Each depth has the matrix of its parent's targets, rotated so that the eliminated ones come first.
    """
    n, depths = len(steps), 1
    while 1 << (depths - 1) < n:
        depths += 1
    times, moves, spent = np.zeros((n, n)), np.empty((depths, n, n)), np.empty((depths, n))
    for row in range(n):
        spent[0, row] = 1.0
        for column in range(n):
            moves[0, row, column] = steps[row, column]
    # By depth: the first target and their count, the nodes eliminated, and how many halves were begun.
    first, count = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    removed, halves = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    depth, count[0] = 0, n
    while depth >= 0:
        if count[depth] > 1 and halves[depth] < 2:
            size, skip = count[depth], removed[depth]
            shift = halves[depth] * (size // 2)
            for row in range(size):
                source = skip + (row + shift) % size
                spent[depth + 1, row] = spent[depth, source]
                for column in range(size):
                    moves[depth + 1, row, column] = moves[depth, source, skip + (column + shift) % size]
            halves[depth] += 1
            depth += 1
            removed[depth], halves[depth] = size - shift if shift else size // 2, 0
            first[depth], count[depth] = first[depth - 1] + (0 if shift else size // 2), size - removed[depth]
            _eliminate(moves[depth], spent[depth], removed[depth], size)
            continue
        for node in range(removed[depth] - 1, -1, -1):
            base, size = first[depth - 1], count[depth - 1]
            shift, start, stop = (
                (halves[depth - 1] - 1) * (size // 2),
                first[depth],
                first[depth] + count[depth],
            )
            own = times[base + (node + shift) % size, start:stop]
            for place in range(len(own)):
                own[place] = spent[depth, node]
            for other in range(node + 1, size):
                if moves[depth, node, other] > 0:
                    add_scaled(
                        own, moves[depth, node, other], times[base + (other + shift) % size, start:stop]
                    )
        depth -= 1
    return times


@kernel
def all_ppr(steps: np.ndarray, restart: float) -> np.ndarray:
    """Gauss-Jordan inversion of I - (1 - restart) steps, each pivot summed from what leaves its node."""
    n = len(steps)
    moves, visits, lost = np.zeros((n, n)), np.zeros((n, n)), np.empty(n)
    for node in range(n):
        add_scaled(moves[node], 1 - restart, steps[node])
        visits[node, node], lost[node] = 1.0, restart if total_of(steps[node]) > 0 else 1.0
    for node in range(n):
        moves[node, node] = 0
        leaves = lost[node] + total_of(moves[node])
        divide(moves[node], leaves)
        divide(visits[node], leaves)
        lost[node] /= leaves
        for other in range(n):
            share = moves[other, node]
            if share > 0:
                moves[other, node] = 0
                lost[other] += share * lost[node]
                add_scaled(moves[other], share, moves[node])
                add_scaled(visits[other], share, visits[node])
    for node in range(n):
        divide(visits[node], total_of(visits[node]))
    return visits


@interpreted_if(lambda indptr, indices, weights, members, sizes, restart: sizes @ sizes <= FEW_CELLS)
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
    room = first = filled = 0
    for size in sizes:
        room += size * size
    cells, slot = np.empty(room), np.empty(len(indptr) - 1, np.int64)
    for size in sizes:
        steps = np.zeros((size, size))
        for place in range(size):
            slot[members[first + place]] = place
        for place in range(size):
            start, stop = indptr[members[first + place]], indptr[members[first + place] + 1]
            total = total_of(weights[start:stop])
            for edge in range(start, stop):
                steps[place, slot[indices[edge]]] = weights[edge] / total
        values = all_ppr(steps, restart) if restart > 0 else all_hitting_times(steps)
        for row in range(size):
            for column in range(size):
                cells[filled + row * size + column] = values[row, column]
        first, filled = first + size, filled + size * size
    return cells
