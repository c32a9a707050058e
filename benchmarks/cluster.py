"""How a build divides between the client and the tasks, and what that projects to at 100 million edges.

python -m benchmarks.cluster [GRAPH]
"""

from __future__ import annotations

import sys
import tempfile
import time
import weakref
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from unittest.mock import patch

import leoindex
from benchmarks.common import load, table
from leoindex.offline.cluster.transport import pack
from leoindex.offline.runner import Runner

EDGES = 100e6
THREADS = 16, 64, 256
LINK = 1.25e9  # bytes a second at the client: 10 Gbit/s
BY_NODES = "Finding near", "Fitting"  # the stages that have more tasks on a larger graph


def _size(value: Any) -> int:
    outline, arrays = pack(value)
    return len(outline) + sum(array.nbytes for array in arrays)


class Metered(Runner):
    """Counts each stage's processor time, and the bytes that a cluster would move."""

    stages: dict[str, Counter[str]] = defaultdict(Counter)
    sent: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()

    def map(
        self, activity: str, function: Callable[..., Any], shared: tuple[Any, ...], tasks: Sequence[Any]
    ) -> Iterator[Any]:
        def metered(*arguments: Any) -> tuple[Any, float, int]:
            began = time.thread_time()
            result = function(*arguments)
            return result, time.thread_time() - began, _size(arguments[-1]) + _size(result)

        stage, arrays = self.stages[activity], pack(shared)[1]
        stage["tasks"] = max(stage["tasks"], len(tasks))
        stage["held"] = max(stage["held"], sum(array.nbytes for array in arrays))
        stage["moved"] += sum(array.nbytes for array in arrays if id(array) not in self.sent)
        self.sent.update({id(array): array for array in arrays})
        for result, seconds, size in super().map(activity, metered, shared, tasks):
            stage.update({"seconds": seconds, "moved": size})  # type: ignore[arg-type]
            yield result


def main(name: str = "com-dblp") -> None:
    graph = load(name)
    with tempfile.TemporaryDirectory() as folder:
        leoindex.build(load("ca-GrQc"), f"{folder}/warm", factors=())
        with patch("leoindex.offline.stages.Runner", Metered):
            began = time.process_time()
            index = leoindex.build(graph, f"{folder}/index", factors=())
            total = time.process_time() - began
        size = sum(index.info["sizes"].values())
    stages = Metered.stages
    client = total - sum(stage["seconds"] for stage in stages.values())
    rows: list[Sequence[object]] = [
        (activity, s["tasks"], f"{s['seconds']:.1f}", f"{s['held'] / 1e6:,.0f}", f"{s['moved'] / 1e6:,.0f}")
        for activity, s in stages.items()
    ]
    print(f"{name}: {graph.n_nodes:,} nodes, {graph.n_edges:,} edges, an index of {size / 1e6:,.0f} MB\n")
    header = "stage", "tasks at once", "processor seconds", "MB on each worker", "MB through the client"
    print(table(header, [*rows, ("On the client", "", f"{client:.1f}", "", "")]))

    scale = EDGES / graph.n_edges
    moving = scale * sum(stage["moved"] for stage in stages.values()) / LINK
    rows = []
    for threads in THREADS:
        few = many = 0.0
        for activity, stage in stages.items():
            if activity.startswith(BY_NODES):
                many += scale * stage["seconds"] / threads
            else:
                few += scale * stage["seconds"] / min(threads, max(stage["tasks"], 1))
        parts = scale * client, moving, few, many
        rows.append((threads, *(f"{seconds / 60:.0f}" for seconds in (*parts, sum(parts)))))
    print(f"\nProjected minutes at {EDGES:,.0f} edges, {scale:.0f} times as many\n")
    print(
        table(("worker threads", "client", "network", "stages of few tasks", "other stages", "in all"), rows)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
