"""Finds a scheduler or a worker whose Python or Dask is not the client's, without running a task."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from leoindex.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client


def _named(versions: dict[str, Any]) -> list[str]:
    packages = versions.get("packages", {})
    python = ".".join(str(packages.get("python")).split(".")[:2])
    return [f"Python {python}", *(f"{name} {packages.get(name)}" for name in ("dask", "distributed"))]


def refuse_other_dask(client: Client) -> None:
    from distributed.versions import get_versions

    def registered(dask_scheduler: Any) -> dict[str, Any]:  # local, so that it is pickled with its code
        return {address: worker.versions for address, worker in dask_scheduler.workers.items()}

    def compare(who: str, versions: dict[str, Any]) -> None:
        pairs = zip(_named(versions), _named(get_versions()), strict=True)
        if differing := [pair for pair in pairs if pair[0] != pair[1]]:
            theirs, ours = map(" and ".join, zip(*differing, strict=True))
            raise ClusterError(
                f"{who} cannot run this build (it has {theirs}): install {ours}, as on this machine"
            )

    # The scheduler comes first: under another Python it could not run the function.
    compare(f"the scheduler at {client.scheduler.address}", client.sync(client.scheduler.versions))
    for address, versions in client.run_on_scheduler(registered).items():
        compare(f"the worker {address}", versions)
