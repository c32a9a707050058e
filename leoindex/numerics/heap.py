"""A binary min-heap in two parallel arrays. The caller keeps its size."""

import numpy as np

from leoindex.jit import borrowing_kernel


@borrowing_kernel
def heap_push(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> int:
    place = size
    while place > 0 and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], items[place] = keys[parent], items[parent]
        place = parent
    keys[place], items[place] = key, item
    return size + 1


@borrowing_kernel
def heap_pop(keys: np.ndarray, items: np.ndarray, size: int) -> int:
    """Remove the root, which the caller has read from keys[0] and items[0]."""
    size -= 1
    key, item = keys[size], items[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = key, item
    return size
