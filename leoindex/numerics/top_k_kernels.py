"""The k items with the smallest keys, within a kernel. Ties go to the smaller item.

They are kept in two arrays of length k, at least 1, as a heap with the worst first. So once `size` is k,
`keys[0]` is the key to beat: test against it before any costly check on a candidate.
"""

import numpy as np

from leoindex.jit import borrowing_kernel


@borrowing_kernel
def _after(key: float, item: int, other_key: float, other: int) -> bool:
    return (key > other_key) | ((key == other_key) & (item > other))


@borrowing_kernel
def _replace_worst(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> None:
    place, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += _after(keys[child + 1], items[child + 1], keys[child], items[child])
        if not _after(keys[child], items[child], key, item):
            break
        keys[place], items[place] = keys[child], items[child]
        place, child = child, 2 * child + 1
    keys[place], items[place] = key, item


@borrowing_kernel
def offer(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> int:
    """Keep the item if it is among the best so far, and return how many are kept."""
    if size == len(keys):
        if _after(keys[0], items[0], key, item):
            _replace_worst(keys, items, size, key, item)
        return size
    place = size
    while place and _after(key, item, keys[(place - 1) >> 1], items[(place - 1) >> 1]):
        parent = (place - 1) >> 1
        keys[place], items[place] = keys[parent], items[parent]
        place = parent
    keys[place], items[place] = key, item
    return size + 1


@borrowing_kernel
def sort_kept(keys: np.ndarray, items: np.ndarray, size: int) -> None:
    """Put the first `size` in order, best first. No more can be offered after this."""
    for last in range(size - 1, 0, -1):
        key, item = keys[last], items[last]
        keys[last], items[last] = keys[0], items[0]
        _replace_worst(keys, items, last, key, item)
