"""Brings a finished task's result to the client: whole, or in pieces if it is large."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from leoindex.offline.cluster import remote
from leoindex.offline.cluster.transport import Parcel
from leoindex.offline.cluster.workers import Crew, Lost
from leoindex.offline.runner import spans
from leoindex.store.scratch import Scratch

if TYPE_CHECKING:
    from distributed import Future

PIECE = 2**25  # bytes of a result that come in one message


def fetch(crew: Crew, future: Future, scratch: Scratch) -> Any:
    """The arrays of a large result are put in `scratch`."""
    client, key = crew.client, future.key
    if crew.call(client.scheduler.nbytes, keys=[key], summary=False)[key] <= PIECE:
        return crew.call(client.gather, future).open()

    def ask(function: Callable[..., Any], *arguments: int) -> Any:
        # Not as a task, which would wait until one of the worker's threads is free.
        if not (holders := crew.call(client.scheduler.who_has, keys=[key])[key]):
            raise Lost
        return crew.call(client.run, function, key, *arguments, workers=holders[:1])[holders[0]]

    outline, sizes = ask(remote.contents)
    buffers = [scratch.zeros(size, np.uint8) for size in sizes]
    for place, buffer in enumerate(buffers):
        for start, stop in spans(len(buffer), PIECE):
            buffer[start:stop] = ask(remote.piece, place, start, stop)
    return Parcel(outline, buffers).open()
