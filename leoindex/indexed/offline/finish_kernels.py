"""The last passes over a measure's arrays, once every node's stored values are in place."""

from __future__ import annotations

from leoindex.indexed import records as r
from leoindex.indexed.pair_kernels import edge_slot, may_store, near_slot
from leoindex.jit import kernel


@kernel
def set_filters(address: int) -> None:
    layout = r.open_layout(address)
    words = r.words(layout)
    for node in range(layout[r.N]):
        if words[node, r.GROUP] < 0:
            continue
        start, stop = r.edge_span(layout, node)
        for others in (r.edge_targets(layout)[start:stop], r.near_ids(layout)[node]):
            for other in others:
                if other >= 0:
                    word, bits = r.filter_bits(other)
                    words[node, word] |= bits


@kernel
def reconcile(address: int) -> None:
    """Make the two nodes of a pair store the same times, so that rankings agree with pair queries.

    An edge's value wins; after it the target's, which comes from one column and so cancels least.
    """
    layout = r.open_layout(address)
    ids, values, edges = r.near_ids(layout), r.near_values(layout), r.edge_values(layout)
    for node in range(layout[r.N]):
        for slot in range(ids.shape[1]):
            other = ids[node, slot]
            if other < 0 or not may_store(layout, other, node):
                continue
            edge = edge_slot(layout, other, node) if layout[r.DIRECTED] else -1
            theirs = near_slot(layout, other, node)
            if edge >= 0:
                values[node, slot, r.FROM], values[node, slot, r.TO] = edges[edge, r.TO], edges[edge, r.FROM]
            elif theirs >= 0:
                values[node, slot, r.FROM] = values[other, theirs, r.TO]
