"""How a call travels to another machine, and what runs it there. Nothing here knows of Dask."""

from __future__ import annotations

import io
import pickle
import pkgutil
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from leoindex.offline.release import release

LARGE = 2**14  # bytes from which an array travels once, by itself, and not with every task


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, 5)
        self.arrays: list[np.ndarray] = []
        self._places: dict[int, int] = {}

    def persistent_id(self, value: Any) -> tuple[int, bool] | None:
        if not isinstance(value, np.ndarray) or value.nbytes < LARGE:
            return None
        if id(value) not in self._places:
            self._places[id(value)] = len(self.arrays)
            self.arrays.append(value)
        return self._places[id(value)], value.flags.writeable

    def reducer_override(self, value: Any) -> Any:
        if hasattr(value, "py_func"):  # a kernel: numba would send its code, to be compiled afresh
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
        return NotImplemented


class _Unpacker(pickle.Unpickler):
    def __init__(self, outline: bytes, arrays: Sequence[np.ndarray]) -> None:
        super().__init__(io.BytesIO(outline))
        self._arrays = arrays
        self._views: dict[int, np.ndarray] = {}

    def persistent_load(self, reference: tuple[int, bool]) -> np.ndarray:
        # Whether an array is writable is part of its type in a kernel, so it must be as it was on the client.
        place, writable = reference
        if place not in self._views:
            self._views[place] = usable(self._arrays[place]).view()
            self._views[place].flags.writeable = writable
        return self._views[place]


def pack(value: Any) -> tuple[bytes, list[np.ndarray]]:
    """A pickle of `value` without its large arrays, and those, each once."""
    packer = _Packer(file := io.BytesIO())
    packer.dump(value)
    return file.getvalue(), packer.arrays


def usable(array: np.ndarray) -> np.ndarray:
    """The array, or a copy if it came off the network or a disk read-only or unaligned."""
    return array if array.flags.aligned and array.flags.writeable else array.copy("K")


class _OneThread:
    """Holds the process's BLAS to one thread while any task runs, then gives back the limits it had."""

    def __init__(self) -> None:
        self._lock, self._tasks = threading.Lock(), 0
        self._before: dict[str, tuple[Any, int]] = {}

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            for library in ThreadpoolController().lib_controllers:
                self._before.setdefault(library.filepath, (library, library.num_threads))
                library.set_num_threads(1)
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                while self._before and not self._tasks:
                    library, threads = self._before.popitem()[1]
                    library.set_num_threads(threads)


_ONE_THREAD = _OneThread()


def run(outline: bytes, task: bytes, *arrays: np.ndarray) -> bytes:
    """The pickled result of a packed (function, shared) on a pickled task."""
    function, shared = _Unpacker(outline, arrays).load()  # first, as its imports may load another BLAS
    with _ONE_THREAD.held():
        return pickle.dumps(function(*shared, pickle.loads(task)), 5)


def require(wanted: str) -> None:
    if release() != wanted:
        raise ImportError(f"it has leoindex {release()}")
