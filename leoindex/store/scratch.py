"""Room for a build's large arrays: the heap, or files that the system pages in and out."""

from __future__ import annotations

import math
import mmap
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from leoindex.store.folder import writing

T = TypeVar("T")

LARGE = 2**20  # bytes from which an array is worth a file
_PIECE = 2**22  # bytes that are copied at a time


class Scratch:
    """With a `folder`, large arrays are mapped from files there. Those have no name, and so go with their
    arrays, or with the process."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder

    def __reduce__(self) -> tuple[Any, ...]:
        return Scratch, ()  # another machine does not have the folder

    def maps(self, size: int) -> bool:
        """Whether an array of that many bytes goes to the disk."""
        return self.folder is not None and size >= LARGE

    def zeros(self, shape: int | tuple[int, ...], kind: Any = np.float64) -> np.ndarray:
        size = math.prod(np.atleast_1d(shape).tolist()) * np.dtype(kind).itemsize
        if self.folder is None or not self.maps(size):
            return np.zeros(shape, kind)
        with writing(self.folder), tempfile.TemporaryFile(dir=self.folder) as file:
            # The blocks are taken now: through a map, a full disk would be a fatal signal.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.writelines(bytes(min(_PIECE, size - start)) for start in range(0, size, _PIECE))
                file.flush()
            return np.frombuffer(mmap.mmap(file.fileno(), size), kind).reshape(shape)

    def full(self, shape: int | tuple[int, ...], value: float, kind: Any) -> np.ndarray:
        array = self.zeros(shape, kind)
        array.fill(value)
        return array

    def kept(self, value: T) -> T:
        """An array, or a tuple or list that holds some, off the heap. One that stands twice stays one."""
        moved: dict[int, np.ndarray] = {}

        def move(item: Any) -> Any:
            if isinstance(item, tuple | list):
                return getattr(item, "_make", type(item))(map(move, item))
            if not isinstance(item, np.ndarray) or not self.maps(item.nbytes) or is_mapped(item):
                return item
            if id(item) not in moved:
                moved[id(item)] = copy = self.zeros(item.shape, item.dtype)
                copy[...] = item
                copy.flags.writeable = item.flags.writeable  # part of its type in a kernel
            return moved[id(item)]

        result: T = move(value)
        moved.clear()  # `move` refers to itself, and would hold them until a collection
        return result

    def rows(self, array: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """array[chosen]."""
        result = self.zeros((len(chosen), *array.shape[1:]), array.dtype)
        return np.take(array, chosen, axis=0, out=result, mode="clip")  # another mode would use a buffer

    def side_by_side(self, blocks: Iterable[np.ndarray], shape: tuple[int, int], kind: Any) -> np.ndarray:
        """Blocks of columns as one array."""
        result, start = self.zeros(shape, kind), 0
        if not self.maps(result.nbytes):
            for block in blocks:
                result[:, start : start + block.shape[1]] = block
                start += block.shape[1]
            return result
        # By rows, or each block would change every page of the file.
        held, step = [self.kept(block) for block in blocks], max(_PIECE // result[0].nbytes, 1)
        for start in range(0, shape[0], step):
            np.concatenate([block[start : start + step] for block in held], 1, result[start : start + step])
        return result


HEAP = Scratch()


def slices(rows: int) -> list[slice]:
    """Pieces of a large array, for work whose temporary arrays must stay small."""
    return [slice(start, start + 2**14) for start in range(0, rows, 2**14)]


def is_mapped(array: np.ndarray) -> bool:
    owner: Any = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return isinstance(owner, mmap.mmap)
