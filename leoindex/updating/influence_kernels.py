"""A rough push from each of many scattered nodes, to find whom a change reaches.

It works in single precision and to a budget of edge visits. Values are not normalized for lost walks.
"""

from __future__ import annotations

import numpy as np

from leoindex.indexed.offline.near.flow import LEAST, Flow, budget_for
from leoindex.jit import kernel
from leoindex.numerics.prefetch import prefetch_item

VISITS = 2000  # of edges, for the push from a node with few neighbours
WIDEST = 30_000  # edges of a node that any budget may push


@kernel
def felt_from(
    flow: Flow, seed: np.ndarray, bars: np.ndarray, rows: np.ndarray, touched: np.ndarray, masses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that get more than their `bars` of a push from seed[0], and what they get.

    The rest is work space, with `rows` zero before and after. Touched nodes get consecutive rows from 1 on,
    which stay in the cache, and `masses` holds the residual and the settled mass of each.
    """
    (indptr, indices, values), budget = flow.push, budget_for(flow, seed, VISITS)
    residual, settled, count, work = masses[0], masses[1], 1, 0
    touched[1], rows[seed[0]], residual[1], settled[1] = seed[0], 1, 1, 0
    threshold, decay = 1 / 8, min(max(0.6, (1 - flow.restart) ** 3), 0.99)
    while work < budget and threshold > 1e-20:
        row = 0
        while row < count and work < 2 * budget:
            row += 1
            moving = residual[row]
            if moving <= 2 * threshold:
                continue
            start, stop = indptr[touched[row]], indptr[touched[row] + 1]
            # A giant hub keeps its mass: each of its neighbours would otherwise pay for all the others.
            if moving <= threshold * (stop - start) or stop - start > max(2 * budget, WIDEST):
                continue
            settled[row] += flow.restart * moving
            residual[row], work = 0, work + stop - start + 3
            for edge in range(start, stop):
                prefetch_item(rows, indices[edge])
            for edge in range(start, stop):
                other = indices[edge]
                if not rows[other]:
                    count += 1
                    rows[other], touched[count], residual[count], settled[count] = count, other, 0, 0
                residual[rows[other]] = max(residual[rows[other]] + moving * values[edge], LEAST)
        threshold *= decay
    nodes, felt, size = np.empty(count, np.int32), np.empty(count, np.float32), 0
    for row in range(1, count + 1):
        node = nodes[size] = touched[row]
        felt[size], rows[node] = settled[row] + flow.tail[0] * residual[row] * flow.returns[node], 0
        size += felt[size] > bars[node]
    return nodes[:size], felt[:size]
