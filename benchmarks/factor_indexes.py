"""Builds the indexes that the factors' benchmarks query, once, and records what each factor cost."""

from __future__ import annotations

import json
import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import leoindex
from benchmarks.common import load
from leoindex.building import add_factors
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer

MEMORY = 8 * 10**9


class Case(NamedTuple):
    graph: str
    restart: float
    factors: tuple[str, ...]
    embedded: bool = False  # with a default embedding beside the factors, not the least possible

    def path(self, folder: Path) -> Path:
        return folder / f"{self.graph}-{self.restart}"


def open_case(case: Case, folder: Path) -> tuple[leoindex.Index, dict[str, Any]]:
    """The index, and for each factor the CPU seconds and peak bytes of the process that added it."""
    record = folder / f"{case.path(folder).name}.json"
    if not record.exists():
        folder.mkdir(parents=True, exist_ok=True)
        _apart(_build_base, case, folder)
        record.write_text("{}")
    costs = json.loads(record.read_text())
    for name in case.factors:
        if name not in costs:
            costs[name] = _apart(_add, case.path(folder), name)
            record.write_text(json.dumps(costs))
    return leoindex.load(case.path(folder)), costs


def _apart(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _build_base(case: Case, folder: Path) -> None:
    least: dict[str, Any] = (
        {} if case.embedded else {"measures": ("ppr",), "dim": 0, "near": 0, "landmarks": 8}
    )
    warnings.simplefilter("ignore", leoindex.LeoIndexWarning)
    leoindex.build(load(case.graph), case.path(folder), restart=case.restart, factors=(), **least)


def _add(path: Path, name: str) -> dict[str, float]:
    began = time.process_time()
    add_factors(path, Options.checked(factors=(name,), memory=MEMORY), Observer())
    return {
        "seconds": time.process_time() - began,
        "peak": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    }
