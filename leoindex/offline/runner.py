"""Runs a build's tasks on threads, and tells an observer how far they are."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from leoindex.store.progress import Progress
from leoindex.store.scratch import HEAP

T = TypeVar("T")


class Observer:
    """Hears of a build's progress. This one stays silent."""

    def begin(self, activity: str, total: int | None = None) -> None:
        """The previous activity is over; the next has `total` steps, if that is known."""

    def advance(self) -> None:
        """One step of the current activity is done."""

    def note(self, message: str) -> None:
        """Something that the user should read."""


class Tasks(Sequence[Any]):
    """Tasks made on demand, one from each of `items`, so that only those in flight take memory."""

    def __init__(self, make: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self._make, self._items = make, items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, place: Any) -> Any:
        items = self._items[place]
        return Tasks(self._make, items) if isinstance(place, slice) else self._make(items)


class Runner:
    """Maps a function over tasks. A result depends on its arguments alone, never on where it ran."""

    def __init__(self, threads: int, observer: Observer | None = None) -> None:
        self.threads = threads
        self.observer = observer or Observer()
        self.scratch = HEAP  # for the large arrays of whoever hands out the tasks
        self.progress: Progress | None = None  # where results are saved

    def map(
        self, activity: str, function: Callable[..., T], shared: tuple[Any, ...], tasks: Sequence[Any]
    ) -> Iterator[T]:
        """Yield `function(*shared, task)` for each task, in order, with few results held at a time.

        `function` is a module-level function and changes none of its arguments. The items of `shared` may
        be large: a cluster sends each array in them to a worker once, however many calls name it, so an
        array must not change once it has been shared. A result is made of arrays, numbers and tuples.
        """
        self.observer.begin(activity, len(tasks))
        log, done = self.progress and self.progress.log(activity, len(tasks)), 0
        for result in log.saved() if log else ():
            done += 1
            self.observer.advance()
            yield result
        if done:
            self.observer.note(f"{activity}: resumed {done:,} of {len(tasks):,} tasks")
        if done < len(tasks):
            for result in self._results(activity, function, shared, tasks[done:]):
                result = log.add(result) if log else result
                self.observer.advance()
                yield result

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """A step between the tasks, which a cluster takes off its client. Its result is not saved."""
        return function(*arguments)

    def _results(
        self, activity: str, function: Callable[..., T], shared: tuple[Any, ...], tasks: Sequence[Any]
    ) -> Iterator[T]:
        pending: deque[Future[T]] = deque()
        pool = ThreadPoolExecutor(self.threads)
        try:
            for task in tasks:
                pending.append(pool.submit(copy_context().run, partial(function, *shared, task)))
                if len(pending) > 2 * self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def task_scale(n: int) -> int:
    """How many times its least number of nodes a task of local work takes, in a graph of n nodes.

    A task costs a cluster's client some milliseconds, and may set up arrays of n entries.
    """
    return 1 + min(n // 2**16, 3 + n // 2**19)


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut 0..count into (start, stop) pieces of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
