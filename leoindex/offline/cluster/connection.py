"""From what a user gives as `scheduler` to a Dask client."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from leoindex.errors import ClusterError, InputError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5


@contextmanager
def connected(scheduler: Any) -> Iterator[Client]:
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
