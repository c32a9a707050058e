"""What runs on a worker."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from leoindex.offline.cluster.transport import Parcel, unpack
from leoindex.offline.release import release

T = TypeVar("T")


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


def software() -> str:
    """What must be the same on the client and on a worker, and that Dask does not know of."""
    return f"leoindex {release()} and numba {numba.__version__}"


def require(wanted: str) -> None:
    if software() != wanted:
        raise ImportError(f"it has {software()}")


def run(wanted: str, task: Parcel | bytes, outline: Parcel, *arrays: Parcel) -> Parcel:
    """The result of a packed (function, shared) on a task."""
    require(wanted)  # Dask may give a task to a worker that has not been checked yet
    # The call is unpacked first, as its imports may load another BLAS.
    function, shared = unpack(outline.open(), [array.open() for array in arrays])
    with _ONE_THREAD.held():
        return Parcel.of(function(*shared, task.open() if isinstance(task, Parcel) else pickle.loads(task)))


def apply(function: Callable[..., T], arguments: tuple[Any, ...], _: None) -> T:
    return function(*arguments)


def join(axis: int, *pieces: Parcel) -> Parcel:
    return Parcel.of(np.concatenate([piece.open() for piece in pieces], axis))


def contents(key: str, dask_worker: Any) -> tuple[bytes, list[int]]:
    """The pickle of a result that the worker holds, and the sizes of its buffers."""
    parcel = dask_worker.data[key]
    return parcel.outline, [len(buffer) for buffer in parcel.buffers]


def piece(key: str, place: int, start: int, stop: int, dask_worker: Any) -> np.ndarray:
    return dask_worker.data[key].buffers[place][start:stop]
