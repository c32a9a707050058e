"""The Dask workers of a build: who is there, whether they run this leoindex, and which arrays each holds.

Every worker gets a copy of an array under a key of its own, and every task is pinned to a worker. Left to
itself, Dask would drop the replicas between two stages and fetch them again, and would keep tasks away
from a worker that joins late and so holds nothing.
"""

from __future__ import annotations

import time
import uuid
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from leoindex.errors import ClusterError
from leoindex.offline.release import release
from leoindex.offline.runner import Observer

if TYPE_CHECKING:
    from distributed import Client, Future

POLL = 0.25  # seconds between two looks at who is there
PATIENCE = 300.0  # seconds to wait while no worker is running
ATTEMPTS = 5  # at one task or one delivery, before the work itself is blamed for the workers' deaths
GONE = OSError, KeyError, CancelledError  # how Dask refuses a request that names a worker that has just died


def _entry() -> Callable[..., Any]:
    # A local function is pickled by value. So the scheduler needs no leoindex, and a worker without it
    # fails inside the task, where the error comes back, and not while it reads a message.
    def enter(name: str, *arguments: Any) -> Any:
        from importlib import import_module

        return getattr(import_module("leoindex.offline.cluster.transport"), name)(*arguments)

    return enter


class Crew:
    def __init__(self, client: Client, observer: Observer) -> None:
        self.client, self._observer = client, observer
        self._address, self._enter = client.scheduler.address, _entry()
        self.running: dict[str, int] = {}  # threads by address; without those that are paused or retiring
        self._looked = -np.inf
        self._checked: set[str] = set()
        self._copies: dict[int, tuple[weakref.finalize, dict[str, Future]]] = {}  # by the array's id

    def look(self, now: bool = False) -> None:
        """Bring `running` up to date, unless that has just been done."""
        if not now and time.monotonic() < self._looked + POLL:
            return
        running = None
        if self.client.status == "running":
            with suppress(*GONE):
                running = self.client.sync(self.client.scheduler.ncores_running)
        if running is None:
            raise ClusterError(
                f"lost the Dask scheduler at {self._address}; run the build again to resume it"
            )
        for worker in (self.running.keys() - running.keys()) & self._checked:
            self._observer.note(f"the worker {worker} left or paused; its tasks will run again")
        self.running, self._looked = running, time.monotonic()

    def pause(self) -> None:
        """After a request failed: give the scheduler time to notice a death, then look."""
        time.sleep(POLL)
        self.look()

    def submit(self, worker: str, name: str, *arguments: Any) -> Future:
        """Call a function of `shipping` on a worker."""
        key = f"leoindex-{name}-{uuid.uuid4().hex}"
        return self.client.submit(self._enter, name, *arguments, key=key, workers=[worker])

    def send(self, worker: str, value: np.ndarray | bytes) -> Future:
        return self.client.scatter([value], workers=[worker], hash=False)[0]

    def copies(self, worker: str, arrays: Sequence[np.ndarray]) -> list[Future]:
        return [self._holders(array)[worker] for array in arrays]

    def ready(self, arrays: Sequence[np.ndarray], most: int) -> dict[str, int]:
        """From one to `most` running workers that hold the arrays, with their threads."""
        for _ in range(ATTEMPTS):
            self._await_anyone()
            veterans_first = sorted(self.running, key=lambda worker: worker not in self._checked)
            chosen = veterans_first[:most]
            try:
                self._check([worker for worker in chosen if worker not in self._checked])
                self._deliver(arrays, [worker for worker in chosen if worker in self._checked])
            except GONE:
                self.pause()
            fit = self._checked.intersection(self.running, *map(self._holders, arrays))
            if ready := {worker: self.running[worker] for worker in chosen if worker in fit}:
                return ready
            self.look(now=True)
        size = sum(array.nbytes for array in arrays) / 1e6
        raise ClusterError(
            f"workers died or paused {ATTEMPTS} times while they received {size:,.0f} MB of arrays: "
            "give each more memory, or see their logs"
        )

    def dismiss(self) -> None:
        """Free all that the workers hold."""
        while self._copies:
            finalizer, holders = self._copies.popitem()[1]
            finalizer.detach()
            for copy in holders.values():
                copy.release()

    def _await_anyone(self) -> None:
        self.look()
        if not self.running:
            self._observer.note(f"waiting for a worker to join the scheduler at {self._address}")
        deadline = time.monotonic() + PATIENCE
        while not self.running:
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"the scheduler at {self._address} has had no running worker for {PATIENCE:g} s: start "
                    f"some with `dask worker {self._address}`, or give those that paused more memory"
                )
            self.pause()

    def _holders(self, array: np.ndarray) -> dict[str, Future]:
        """The copies of an array, by worker. They go when the client's array does."""
        if id(array) not in self._copies:
            self._copies[id(array)] = weakref.finalize(array, self._copies.pop, id(array), None), {}
        holders = self._copies[id(array)][1]
        for worker in [worker for worker, copy in holders.items() if copy.status != "finished"]:
            holders.pop(worker).release()
        return holders

    def _check(self, workers: list[str]) -> None:
        # The answer comes as an exception or not at all: fetching a result would hang if the worker died.
        checks = {self.submit(worker, "require", release()): (worker,) for worker in workers}
        for check in self._settled(checks):
            (worker,) = checks[check]
            if check.status == "finished":
                self._checked.add(worker)
            elif check.status == "error" and not self.was_killed(error := check.exception()):
                raise ClusterError(
                    f"the worker {worker} cannot run this build ({error}): "
                    f"install leoindex {release()}, as on this machine, on every worker"
                )

    def _deliver(self, arrays: Sequence[np.ndarray], workers: list[str]) -> None:
        """An array leaves the client only if no worker has it; the others fetch it from one another."""
        routes, owners = {}, {}
        for array in arrays:
            holders = self._holders(array)
            if lacking := [worker for worker in workers if worker not in holders]:
                origin = next((worker for worker in holders if worker in self.running), lacking[0])
                source = holders.get(origin) or self.send(origin, np.asarray(array))
                for worker in lacking:
                    copy = self.submit(worker, "usable", source)
                    routes[copy], owners[copy] = (worker, origin), holders
        for copy in self._settled(routes):
            worker = routes[copy][0]
            if copy.status == "finished":
                owners[copy][worker] = copy
            elif copy.status == "error" and not self.was_killed(error := copy.exception()):
                raise ClusterError(f"the worker {worker} could not take an array: {error!r}")

    def _settled(self, futures: dict[Future, Any]) -> list[Future]:
        """Wait until each future is done, or one of the workers that it needs is gone; give the former."""
        waiting, pause = list(futures), 0.002
        while waiting:
            time.sleep(pause)
            pause = min(1.3 * pause, POLL)
            self.look()
            waiting = [f for f in waiting if not f.done() and self.running.keys() >= set(futures[f])]
        return [future for future in futures if future.done()]

    @staticmethod
    def was_killed(error: BaseException | None) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker | CancelledError)
