"""A build's progress on standard error: bars on a terminal, plain lines elsewhere."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from leoindex.offline.runner import Observer
from serve.output import printable
from serve.shell import note

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

QUIET_SECONDS = 10.0  # between two plain lines about one activity


@contextmanager
def watching() -> Iterator[Observer]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not sys.stderr.isatty() or console.is_dumb_terminal:
        yield Lines()
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[left]}", markup=False),
    )
    with progress.Progress(*columns, console=console, redirect_stdout=False) as display:
        bars = Bars(display)
        yield bars
        bars.finish()


class _Timed(Observer):
    """Keeps count of the current activity. One that begins again at once is reported once."""

    activity = ""

    def begin(self, activity: str, total: int | None = None) -> None:
        self.activity, self.total, self.done = activity, total or 0, 0
        self.started = time.monotonic()

    def note(self, message: str) -> None:
        note(message)

    def time_left(self) -> str:
        if self.done >= self.total:
            return ""
        seconds = round((time.monotonic() - self.started) * (self.total - self.done) / self.done)
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} left"


class Lines(_Timed):
    def begin(self, activity: str, total: int | None = None) -> None:
        if activity != self.activity:
            self._last = time.monotonic()
            note(activity)
        super().begin(activity, total)

    def advance(self) -> None:
        self.done += 1
        if self.done < self.total and time.monotonic() - self._last >= QUIET_SECONDS:
            self._last = time.monotonic()
            note(f"{self.activity}: {self.done / self.total:.0%}, {self.time_left()}")


class Bars(_Timed):
    """One bar at a time; a finished activity leaves a line with the time that it took."""

    def __init__(self, display: Progress) -> None:
        self._display = display
        self._task: TaskID | None = None

    def begin(self, activity: str, total: int | None = None) -> None:
        if self._task is not None and activity == self.activity:
            self._display.update(self._task, total=total or None, completed=0)
        else:
            self.finish()
            self._since = time.monotonic()
            self._task = self._display.add_task(printable(activity), total=total or None, left="")
        super().begin(activity, total)

    def advance(self) -> None:
        if self._task is not None:
            self.done += 1
            self._display.update(self._task, completed=self.done, left=self.time_left())

    def finish(self) -> None:
        if self._task is not None:
            self._display.remove_task(self._task)
            self._task = None
            note(f"{self.activity}: {time.monotonic() - self._since:.1f} s")
