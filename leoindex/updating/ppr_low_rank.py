"""Undirected PPR: stored values follow a change by a term of low rank, which costs far less than a new list.

With L = D - (1 - restart) A, ppr(s, t) is restart G[s, t] degree[t] for the inverse G of L, and the new G is
the old one less (old G) (new L - old L) (new G). The first factor is read from the old index. The last needs
only the rows of the changed nodes, and their new lists stand for those.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from leoindex.indexed import pair_kernels
from leoindex.indexed import records as r
from leoindex.jit import borrowing_kernel, kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows
from leoindex.updating.carried import Carried, edges_of

NOTABLE = 0.05  # of a floor: a node outside the list that gains less is no candidate for it
FAINT = 0.02  # of a floor: a changed node's row that can add no more to any value is left out
LEAST_LEFT = 0.01  # of a value. One that falls further is computed again, so this only guards its sign
_GAIN, _GROWTH = range(2)


@borrowing_kernel
def _insert(ids: np.ndarray, values: np.ndarray, size: int, node: int, value: float) -> int:
    """Into descending arrays whose last place is spare. Values come almost in order, so a heap is slower."""
    place = size
    while place and values[place - 1] < value:
        ids[place], values[place] = ids[place - 1], values[place - 1]
        place -= 1
    ids[place], values[place] = node, value
    return min(size + 1, len(ids) - 1)


@kernel
def _add_terms(
    old: int, nodes: np.ndarray, mixes: Rows, lists: Rows, tally: np.ndarray, indptr: np.ndarray,
    indices: np.ndarray, edges: np.ndarray, ids: np.ndarray, values: np.ndarray, records: np.ndarray,
) -> None:  # fmt: skip
    """Each of `nodes` gains its row of `mixes` @ `lists`.

    `tally` has for each node a zero, and the factor by which its degree grew, which is 0 if it is new.
    """
    width, gainers = ids.shape[1], np.empty(len(lists.indices), np.int32)
    best, kept = np.empty(width + 2), np.empty(width + 2, np.int32)
    for row, node in enumerate(nodes):
        count = size = 0
        for other in ids[node]:
            prefetch_item(tally, max(other, 0))
        for entry in range(mixes.indptr[row], mixes.indptr[row + 1]):
            via = mixes.indices[entry]
            for slot in range(lists.indptr[via], lists.indptr[via + 1]):
                other = gainers[count] = lists.indices[slot]
                count += tally[other, _GAIN] == 0
                tally[other, _GAIN] += mixes.values[entry] * lists.values[slot]
        records[node, r.SELF] = own = min(records[node, r.SELF] + tally[node, _GAIN], 1.0)
        tally[node, _GAIN] = 0
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            value = edges[edge, 0] * tally[other, _GROWTH]
            edges[edge, 0] = max(value + tally[other, _GAIN], LEAST_LEFT * value) if other != node else own
            tally[other, _GAIN] = 0
        for slot in range(width):
            other = ids[node, slot]
            if other >= 0:
                value = values[node, slot, 0] * tally[other, _GROWTH]
                size = _insert(kept, best, size, other, max(value + tally[other, _GAIN], LEAST_LEFT * value))
                tally[other, _GAIN] = 0
        floor = np.float64(records[node, r.FLOOR])
        for other in gainers[:count]:
            gain, growth = np.float64(tally[other, _GAIN]), tally[other, _GROWTH]
            if gain > NOTABLE * floor or (gain != 0 and growth > 1):
                gain += pair_kernels.ppr(old, node, int(np.int64(other))) * growth if growth else 0.0
                size = _insert(kept, best, size, other, gain) if gain > floor else size
            tally[other, _GAIN] = 0
        for slot in range(min(size, width)):
            ids[node, slot], values[node, slot, 0] = kept[slot], best[slot]
        if size > width:
            records[node, r.FLOOR] = max(floor, best[width])


def _stored_rows(measure: Carried, nodes: np.ndarray) -> Rows:
    """All that each of `nodes` stores. One that is not embedded reaches none that is, and has no entry."""
    new, arrays, places = measure.change.new, measure.arrays, np.flatnonzero(measure.embedded[nodes])
    inside = nodes[places]
    edges, ids = edges_of(new, inside), arrays["near_ids"][inside]
    counts = new.indptr[inside + 1] - new.indptr[inside]
    rows = np.concatenate([places, places.repeat(counts), places.repeat(ids.shape[1])])
    others = np.concatenate([inside, new.indices[edges], ids.ravel()])
    own, near = measure.records[inside, r.SELF], arrays["near_values"][inside].ravel()
    values = np.concatenate([own, arrays["edge_values"][edges, 0], near])
    real = (others >= 0) & ((others != nodes[rows]) | (np.arange(len(rows)) < len(places)))
    return Rows.of(csr_array((values[real], (rows[real], others[real])), (len(nodes), new.n)))


def add_low_rank(measure: Carried, restart: float, nodes: np.ndarray, felt: Any) -> None:
    """Patch what `nodes` store, once the changed nodes have their new lists. No node was removed.

    `felt` has an entry [s, u] for each changed node u that counts for s.
    """
    change, new, arrays = measure.change, measure.change.new, measure.arrays
    changed, before = np.flatnonzero(change.touched), change.carried(change.old.degree)
    ends = changed.searchsorted(change.sources), changed.searchsorted(change.targets)
    gains = csr_array((change.gains, ends), (len(changed),) * 2)
    delta = diags_array(gains.sum(axis=1)) - (1 - restart) * gains
    known = np.append(measure.old_group >= 0, np.zeros(new.n - change.old.n, bool)) & (before > 0)
    # The far end of a removed edge counted for s, though it may not now.
    pairs = (felt[nodes][:, changed] @ (abs(gains) + diags_array(np.ones(len(changed))))).tocoo()
    rows, columns = (side[known[changed[pairs.col]]] for side in (pairs.row, pairs.col))
    layout, values = measure.layout(measure.old.arrays, change.old), np.empty(len(rows))
    pair_kernels.many(layout.address, False, nodes[rows], changed[columns], values)
    green = csr_array((values / (restart * before[changed[columns]]), (rows, columns)), pairs.shape)
    mixes, tally = (-green @ delta).tocoo(), np.zeros((new.n, 2), np.float32)
    lists = _stored_rows(measure, changed)
    largest = np.abs(mixes.data) * lists.matrix(new.n).max(axis=1).toarray().ravel()[mixes.col]
    mixes.data[largest < FAINT * measure.records[nodes, r.FLOOR][mixes.row]] = 0
    mixes.eliminate_zeros()
    np.divide(new.degree, before, out=tally[:, _GROWTH], where=known)
    terms = Rows.of(mixes), lists, tally
    stored = (arrays[name] for name in ("edge_values", "near_ids", "near_values", "records"))
    _add_terms(layout.address, nodes, *terms, new.indptr, new.indices, *stored)
