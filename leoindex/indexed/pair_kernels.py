"""One pair in O(1): a table, else a stored value or a tree path, else the embedding.

NaN means that the exact solver must answer.
"""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.hanging_trees import along_branch
from leoindex.jit import inline_kernel, kernel, prompt_kernel, vector_kernel


@inline_kernel
def may_store(layout: np.ndarray, node: int, other: int) -> bool:
    word, bits = r.filter_bits(other)
    return bool(np.int64(r.words(layout)[node, word]) & bits == bits)


@inline_kernel
def sorted_slot(ids: np.ndarray, low: int, end: int, node: int) -> int:
    """Where `node` is in the ascending ids[low:end], or -1."""
    high = end
    while low < high:
        middle = (low + high) >> 1
        if ids[middle] < node:
            low = middle + 1
        else:
            high = middle
    return low if low < end and ids[low] == node else -1


@inline_kernel
def edge_slot(layout: np.ndarray, node: int, other: int) -> int:
    low, end = r.edge_span(layout, node)
    return sorted_slot(r.edge_targets(layout), low, end, other)


@inline_kernel
def near_slot(layout: np.ndarray, node: int, other: int) -> int:
    ids, found = r.near_ids(layout), 0
    for slot in range(ids.shape[1]):  # no early exit, so that it vectorizes
        found = max(found, (slot + 1) * (ids[node, slot] == other))
    return found - 1


@kernel
def stored(address: int, node: int, other: int, side: int) -> float:
    """The value that `node` stores FROM itself to `other` or TO itself from `other`, or -1."""
    layout = r.open_layout(address)
    if side < layout[r.EDGE_SIDES]:
        slot = edge_slot(layout, node, other)
        if 0 <= slot < layout[r.VALUED]:
            return float(np.float64(r.edge_values(layout)[slot, side]))
    slot = near_slot(layout, node, other)
    return float(np.float64(r.near_values(layout)[node, slot, side])) if slot >= 0 else -1.0


@inline_kernel
def tabled(layout: np.ndarray, u: int, v: int) -> float:
    words, table = r.words(layout), r.table(layout)
    cell = np.int64(words[u, r.ROW]) + words[v, r.SLOT]
    return float(table[cell]) if 0 <= cell < len(table) else np.nan


@vector_kernel
def embedded(address: int, u: int, v: int) -> float:
    """The embedding's hitting time, or its -log PPR."""
    layout = r.open_layout(address)
    floats = r.floats(layout)
    source, target = floats[u, r.HEADER :], floats[v, layout[r.TARGET] :]
    heights = np.float64(floats[u, r.OUT_HEIGHT]) + floats[v, r.IN_HEIGHT]
    total = np.float32(0)
    whole = len(target) & ~7
    if layout[r.EUCLIDEAN]:
        for c in range(len(target)):
            total += (source[c] - target[c]) * (source[c] - target[c])
        return float(heights + np.sqrt(total))
    for c in range(0, whole, 8):  # a fixed inner length compiles to one vector operation
        for lane in range(8):
            total += source[np.uint64(c + lane)] * target[np.uint64(c + lane)]
    for c in range(whole, len(target)):
        total += source[c] * target[c]
    return float(heights - total)


@prompt_kernel
def hitting(address: int, u: int, v: int) -> float:
    if u == v:
        return 0.0
    layout = r.open_layout(address)
    words, floats = r.words(layout), r.floats(layout)
    if not words[v, r.ENTER] <= words[u, r.ENTER] < words[v, r.LEAVE]:
        return np.inf
    group = words[u, r.GROUP]
    if group != words[v, r.GROUP] or group == r.UNGROUPED:
        return np.nan
    if group < 0:
        return tabled(layout, u, v)
    time = stored(address, v, u, r.TO) if may_store(layout, v, u) else -1.0
    if time < 0 and may_store(layout, u, v):
        time = stored(address, u, v, r.FROM)
    if time < 0 and words[u, r.ROOT] == words[v, r.ROOT]:
        time = along_branch(address, u, v)
    if time < 0:
        time = embedded(address, u, v)
        heights = np.float64(abs(floats[u, r.OUT_HEIGHT])) + abs(floats[v, r.IN_HEIGHT])
        if not (1e-6 * heights <= abs(time) < r.LARGEST and heights < r.LARGEST):
            return np.nan  # lost to rounding, as on one side of a very weak link
        floor = np.float64(max(floats[u, r.FLOOR + r.FROM], floats[v, r.FLOOR + r.TO], np.float32(1)))
        if time < floor:
            time = floor
    return time if time < r.LARGEST else np.nan


@prompt_kernel
def commute(address: int, u: int, v: int) -> float:
    words = r.words(r.open_layout(address))
    if words[u, r.ENTER] != words[v, r.ENTER]:  # finite both ways only within a closed component
        return np.inf
    return hitting(address, u, v) + hitting(address, v, u)


@prompt_kernel
def ppr(address: int, u: int, v: int) -> float:
    """A negative result is minus the value that holds if u reaches v at all, which is still open."""
    layout = r.open_layout(address)
    words, floats = r.words(layout), r.floats(layout)
    group = words[u, r.GROUP]
    if group != words[v, r.GROUP]:
        return 0.0
    if group < 0:
        return tabled(layout, u, v)
    if u == v:
        return float(np.float64(floats[u, r.SELF]))
    if may_store(layout, u, v):
        value = stored(address, u, v, r.FROM)
        if value >= 0:
            return value
    value = min(np.exp(-min(embedded(address, u, v), 80.0)), np.float64(floats[u, r.FLOOR]))
    return float(value if words[u, r.STRONG] == words[v, r.STRONG] else 0.0 - value)


@prompt_kernel
def many(address: int, both_ways: bool, sources: np.ndarray, targets: np.ndarray, out: np.ndarray) -> bool:
    """Fill `out` with the measure of each pair, and say whether every value is final."""
    layout = r.open_layout(address)
    final = True
    for pair in range(len(out)):
        if pair + 8 < len(out):
            r.prefetch_record(layout, sources[pair + 8], r.HEADER)
            r.prefetch_record(layout, targets[pair + 8], layout[r.TARGET])
        u, v = sources[pair], targets[pair]
        if layout[r.IS_PPR]:
            out[pair] = ppr(address, u, v)
        else:
            out[pair] = commute(address, u, v) if both_ways else hitting(address, u, v)
        final &= out[pair] >= 0
    return final
