"""Spreads a batch over the cores. The kernels release the GIL."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from leoindex.resources import machine_cores, machine_memory

T = TypeVar("T")
R = TypeVar("R")


def in_portions(
    function: Callable[[Sequence[T]], list[R]], items: Sequence[T], size: int, bytes_each: int
) -> list[R]:
    """`function` of every `size` items, joined. Each thread needs `bytes_each` of memory.

    The threads end with the call, so a fork finds none. OMP_NUM_THREADS limits their number.
    """
    portions = [items[start : start + size] for start in range(0, len(items), size)]
    threads = len(portions)
    if threads > 1:
        asked = os.environ.get("OMP_NUM_THREADS", "")
        limit = int(asked) if asked.isdecimal() and int(asked) else threads
        threads = min(threads, limit, machine_cores(), machine_memory() // (4 * bytes_each))
    if threads <= 1:
        return [result for portion in portions for result in function(portion)]
    pool = ThreadPoolExecutor(threads)
    try:
        return [result for results in pool.map(function, portions) for result in results]
    finally:
        pool.shutdown(cancel_futures=True)
