"""Runs a build's tasks on a Dask cluster."""

from __future__ import annotations

import asyncio
import concurrent.futures
import pickle
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from leoindex.errors import ClusterError, InputError
from leoindex.offline.cluster.transport import pack
from leoindex.offline.cluster.workers import ATTEMPTS, GONE, POLL, Crew
from leoindex.offline.runner import Observer, Runner

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")

CONNECT_SECONDS = 5
INLINE = 2**20  # a larger task goes to its worker as data, so that the scheduler does not keep it
QUEUED, HELD = 2, 3  # tasks a thread: given to a worker, and started but not yet yielded


@contextmanager
def cluster_runner(scheduler: Any, threads: int, observer: Observer) -> Iterator[Runner]:
    """`scheduler` is an address, or a `distributed.Client`, which stays open. `threads` are the client's."""
    with _connected(scheduler) as client:
        crew = Crew(client, observer)
        try:
            crew.ready([], most=2**31)  # so that a wrong cluster is refused before any work is done
            count, total = len(crew.running), sum(crew.running.values())
            observer.note(
                f"working on {count} Dask worker{'s' * (count != 1)} with {total} thread{'s' * (total != 1)}"
            )
            yield _ClusterRunner(crew, threads, observer)
        finally:
            crew.dismiss()


@contextmanager
def _connected(scheduler: Any) -> Iterator[Client]:
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError(
            f"building on a cluster needs Dask ({error}): install leoindex with its `cluster` extra"
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            state = "asynchronous" if scheduler.asynchronous else scheduler.status
            raise InputError(f"scheduler must be a running, synchronous Client, but this one is {state}")
        yield scheduler
        return
    client = _connect(scheduler)
    try:
        yield client
    finally:
        client.close()


def _connect(address: Any) -> Client:
    from distributed import Client
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address, strict=False)
        if not host or not 0 < port < 2**16:
            raise ValueError(address)
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"scheduler must be an address such as tcp://HOST:8786, or a distributed.Client, not {address!r}"
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError, ImportError) as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error.__cause__ or error}): "
            "check the address, and that `dask scheduler` is running there"
        ) from None


class _Job:
    """One task, until its result is yielded. It keeps its input, so as to start again on another worker."""

    def __init__(self, task: Any) -> None:
        self._task = pickle.dumps(task, 5)
        self.attempts = 0
        self.worker: str | None = None
        self.result: bytes | None = None
        self.error: Exception | None = None
        self.arrival: concurrent.futures.Future[None] | None = None
        self._remote: Future | None = None

    @property
    def done(self) -> bool:
        return self.result is not None or self.error is not None

    def start(self, crew: Crew, worker: str, outline: bytes, arrays: list[np.ndarray]) -> None:
        self.attempts += 1
        task = self._task if len(self._task) < INLINE else crew.send(worker, self._task)
        self._remote = crew.submit(worker, "run", outline, task, *crew.copies(worker, arrays))
        self.worker = worker
        # Fetched in the background: a blocking fetch from a worker that has just died would never return.
        loop: Any = crew.client.loop
        self.arrival = asyncio.run_coroutine_threadsafe(self._fetch(crew, self._remote), loop.asyncio_loop)

    async def _fetch(self, crew: Crew, remote: Future) -> None:
        try:
            self.result = await crew.client.gather(remote, asynchronous=True)
        except Exception as error:
            if remote.status == "error" and not crew.was_killed(error):
                self.error = error

    def stop(self) -> None:
        if self._remote is not None:
            self._remote.release()
        self.worker = self.arrival = self._remote = None

    def outcome(self) -> Any:
        if self.result is not None:
            return pickle.loads(self.result)
        assert self.error is not None
        if isinstance(self.error, ImportError):
            raise ClusterError(f"a worker lacks a library that leoindex needs: {self.error}") from self.error
        raise self.error


class _ClusterRunner(Runner):
    def __init__(self, crew: Crew, threads: int, observer: Observer) -> None:
        super().__init__(threads, observer)
        self._crew = crew

    def map(
        self, activity: str, function: Callable[..., T], shared: tuple[Any, ...], tasks: Sequence[Any]
    ) -> Iterator[T]:
        self.observer.begin(activity, len(tasks))
        outline, arrays = pack((function, shared))
        jobs: deque[_Job] = deque()
        made = 0
        try:
            while jobs or made < len(tasks):
                workers = self._crew.ready(arrays, most=len(tasks))
                while made < len(tasks) and len(jobs) < HELD * sum(workers.values()):
                    jobs.append(_Job(tasks[made]))
                    made += 1
                self._collect(jobs, activity)
                self._assign(jobs, workers, outline, arrays)
                if jobs[0].done:
                    jobs[0].stop()
                    result = jobs.popleft().outcome()
                    self.observer.advance()
                    yield result
                elif arrivals := [job.arrival for job in jobs if job.arrival]:
                    concurrent.futures.wait(arrivals, POLL, concurrent.futures.FIRST_COMPLETED)
        finally:
            for job in jobs:
                job.stop()

    def _collect(self, jobs: deque[_Job], activity: str) -> None:
        """Take the jobs that have ended, or that never will, off their workers."""
        for job in jobs:
            if job.arrival and (job.arrival.done() or job.worker not in self._crew.running):
                job.stop()
            if not job.arrival and not job.done and job.attempts >= ATTEMPTS:
                raise ClusterError(
                    f"{activity}: {ATTEMPTS} workers died or paused on the same task; "
                    "give each more memory or fewer threads, or see their logs"
                )

    def _assign(
        self, jobs: deque[_Job], workers: dict[str, int], outline: bytes, arrays: list[np.ndarray]
    ) -> None:
        load = Counter(job.worker for job in jobs)
        for job in jobs:
            if job.arrival or job.done:
                continue
            if job.attempts:
                self._crew.look(now=True)
                if not workers.keys() <= self._crew.running.keys():
                    return
            worker = min(workers, key=lambda worker: load[worker] / workers[worker])
            if load[worker] >= QUEUED * workers[worker]:
                return
            try:
                job.start(self._crew, worker, outline, arrays)
            except GONE:
                self._crew.pause()
                return
            load[worker] += 1
