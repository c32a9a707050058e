"""Runs a build's tasks on a Dask cluster.

Dask places the tasks, and runs them again when a worker dies. What it cannot bring back is data that came
from the client: it cancels the tasks that need such data, and those are submitted again from here.
"""

from __future__ import annotations

import pickle
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from leoindex.errors import ClusterError
from leoindex.offline.cluster.arrays import Arrays, keeping_replicas
from leoindex.offline.cluster.connection import connected
from leoindex.offline.cluster.remote import apply, software
from leoindex.offline.cluster.results import fetch
from leoindex.offline.cluster.transport import LARGE, Parcel, pack
from leoindex.offline.cluster.workers import POLL, Crew, Lost
from leoindex.offline.runner import Observer, Runner
from leoindex.store.scratch import Scratch

if TYPE_CHECKING:
    from distributed import Future

T = TypeVar("T")

AHEAD = 3  # tasks a worker thread that are submitted and not yet yielded
ATTEMPTS = 5  # at one result, before the work itself is blamed for the losses


@contextmanager
def cluster_runner(scheduler: Any, threads: int, observer: Observer) -> Iterator[Runner]:
    """`scheduler` is an address, or a `distributed.Client`, which stays open. `threads` are the client's."""
    with connected(scheduler) as client, ExitStack() as stack:
        crew = Crew(client, observer)
        stack.callback(crew.dismiss)
        crew.muster()  # so that a wrong cluster is refused before any work is done
        count, total = len(crew.ready), sum(crew.ready.values())
        observer.note(
            f"working on {count} Dask worker{'s' * (count != 1)} with {total} thread{'s' * (total != 1)}"
        )
        stack.enter_context(keeping_replicas(client))
        arrays = Arrays(crew)
        stack.callback(arrays.free)
        yield _ClusterRunner(crew, arrays, threads, observer)


class _ClusterRunner(Runner):
    def __init__(self, crew: Crew, arrays: Arrays, threads: int, observer: Observer) -> None:
        super().__init__(threads, observer)
        self._crew, self._arrays = crew, arrays

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        (result,) = self._results(function.__name__, apply, (function, arguments), [None])
        return result

    def _results(
        self, activity: str, function: Callable[..., T], shared: tuple[Any, ...], tasks: Sequence[Any]
    ) -> Iterator[T]:
        window = _Window(self._crew, self._arrays, activity, (function, shared), tasks)
        try:
            for place in range(len(tasks)):
                yield window.take(place, self.scratch)
        finally:
            window.close()


class _Window:
    """The tasks under way. Their results wait on the workers, and come to the client one at a time."""

    def __init__(self, crew: Crew, arrays: Arrays, activity: str, call: Any, tasks: Sequence[Any]) -> None:
        self._crew, self._arrays, self._activity, self._tasks = crew, arrays, activity, tasks
        outline, large = pack(call)
        self._shared = [np.frombuffer(outline, np.uint8), *large]
        self._label = "".join(filter(str.isalpha, activity.title()))
        self._inputs: list[Future] = []
        self._supplied: set[str] = set()  # the workers that have the inputs
        self._futures: dict[int, Future] = {}

    def take(self, place: int, scratch: Scratch) -> Any:
        for _ in range(ATTEMPTS):
            try:
                self._fill(place)
                self._await(self._futures[place])
                result = fetch(self._crew, self._futures[place], scratch)
            except Lost:
                time.sleep(POLL)  # for the scheduler to notice a death
                self._crew.muster()
                self._supplied.clear()
            else:
                self._futures.pop(place).release()
                return result
        raise self._deadly(ATTEMPTS)

    def _fill(self, place: int) -> None:
        crew = self._crew
        crew.look()
        if not crew.ready:
            crew.muster()
        workers = crew.ready
        if self._supplied != workers.keys():
            self._inputs, self._supplied = self._arrays.everywhere(self._shared), set(workers)
        for later in range(place, min(place + AHEAD * sum(workers.values()), len(self._tasks))):
            if later not in self._futures or self._futures[later].cancelled():
                task = self._sent(self._tasks[later])
                self._futures[later] = crew.submit(self._label, "run", software(), task, *self._inputs)

    def _sent(self, task: Any) -> Future | bytes:
        """A large task goes as data: a client keeps its last thousand messages, and a scheduler each task."""
        parcel = Parcel.of(task)
        return pickle.dumps(task, 5) if sys.getsizeof(parcel) < LARGE else self._arrays.send(parcel)

    def _await(self, future: Future) -> None:
        from distributed import KilledWorker

        error = self._crew.call(future.exception)
        if future.cancelled():
            raise Lost
        if error is None:
            return
        if isinstance(error, KilledWorker):
            raise self._deadly(error.allowed_failures + 1) from error
        if isinstance(error, ImportError):
            self._crew.muster()  # which names the worker, if it is a newcomer
            raise ClusterError(f"a worker lacks a library that leoindex needs: {error}") from error
        raise error.with_traceback(future.traceback())

    def _deadly(self, count: int) -> ClusterError:
        size = sum(array.nbytes for array in self._shared) / 1e6
        return ClusterError(
            f"{self._activity}: {count} workers died or paused on the same task, which needs {size:,.0f} MB "
            "of arrays; give each more memory or fewer threads, or see their logs"
        )

    def close(self) -> None:
        for future in self._futures.values():
            future.release()
        self._shared, self._inputs = [], []
