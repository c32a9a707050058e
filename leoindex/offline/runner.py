"""Runs a build's tasks on threads, and tells an observer how far they are."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


class Observer:
    """Hears of a build's progress. This one stays silent."""

    def begin(self, activity: str, total: int | None = None) -> None:
        """The previous activity is over; the next has `total` steps, if that is known."""

    def advance(self) -> None:
        """One step of the current activity is done."""

    def note(self, message: str) -> None:
        """Something that the user should read."""


class Runner:
    """Maps a function over tasks. A result depends on its arguments alone, never on where it ran."""

    def __init__(self, threads: int, observer: Observer | None = None) -> None:
        self.threads = threads
        self.observer = observer or Observer()

    def map(
        self, activity: str, function: Callable[..., T], shared: tuple[Any, ...], tasks: Sequence[Any]
    ) -> Iterator[T]:
        """Yield `function(*shared, task)` for each task, in order, with few results held at a time.

        `function` is a module-level function and changes none of its arguments. The items of `shared` may
        be large: a cluster sends each array in them to a worker once, however many calls name it, so an
        array must not change once it has been shared.
        """
        self.observer.begin(activity, len(tasks))
        pending: deque[Future[T]] = deque()
        pool = ThreadPoolExecutor(self.threads)
        try:
            for task in tasks:
                pending.append(pool.submit(copy_context().run, partial(function, *shared, task)))
                if len(pending) > 2 * self.threads:
                    yield self._finish(pending)
            while pending:
                yield self._finish(pending)
        finally:
            pool.shutdown(cancel_futures=True)

    def _finish(self, pending: deque[Future[T]]) -> T:
        result = pending.popleft().result()
        self.observer.advance()
        return result


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut 0..count into (start, stop) pieces of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
