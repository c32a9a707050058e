"""Finding many text labels at once. A large dict waits for memory at every key; NumPy overlaps the waits."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np


class HashTable:
    """Open addressing over Python's 64-bit hashes of the labels.

    Only hashes are compared. They are keyed at random in each process, so a string that is not a label
    passes for one with probability n / 2**64.
    """

    def __init__(self, words: list[str]) -> None:
        self._hashes = _hashes(words)
        self._mask = (1 << (3 * len(words)).bit_length()) - 1
        self._nodes = np.full(self._mask + 1, -1, np.int32)
        waiting, slots = np.arange(len(words), dtype=np.int32), self._hashes & self._mask
        while len(waiting):
            free = self._nodes[slots] < 0
            self._nodes[slots[free]] = waiting[free]
            lost = self._nodes[slots] != waiting
            waiting, slots = waiting[lost], (slots[lost] + 1) & self._mask

    @classmethod
    def of(cls, labels: list[Any]) -> HashTable | None:
        """None unless the labels are all text, and their hashes tell them apart."""
        if sys.hash_info.width < 64 or set(map(type, labels)) != {str}:
            return None
        table = cls(labels)
        ascending = np.sort(table._hashes)
        return None if (ascending[1:] == ascending[:-1]).any() else table

    def ids(self, labels: list[Any]) -> np.ndarray | None:
        """None if any of them is not a label."""
        try:
            wanted = _hashes(labels)
        except TypeError:
            return None
        slots = wanted & self._mask
        ids = self._nodes.take(slots).astype(np.int64)
        waiting = np.flatnonzero(self._hashes.take(ids) != wanted)
        while len(waiting):
            if ids[waiting].min() < 0:
                return None
            slots[waiting] += 1
            ids[waiting] = self._nodes.take(slots[waiting] & self._mask)
            waiting = waiting[self._hashes.take(ids[waiting]) != wanted[waiting]]
        return ids


def _hashes(words: list[Any]) -> np.ndarray:
    return np.fromiter(map(str.__hash__, words), np.int64, len(words))
