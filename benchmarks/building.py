"""Builds in a process of their own, for their time and peak memory, and how both grow with the graph.

python -m benchmarks.building [NODES]     a preferential-attachment graph of NODES, and one a tenth of it
"""

from __future__ import annotations

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import leoindex
from benchmarks.common import load, table, telling_steal
from leoindex.figures import FIGURES
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer


class Built(NamedTuple):
    seconds: float  # of the whole build, with its imports, but not reading the graph
    memory: int  # the peak resident bytes
    activities: dict[str, float]  # the seconds of each
    index: leoindex.Index


class _Stopwatch(Observer):
    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._activity, self._began = "Planning", time.perf_counter()

    def begin(self, activity: str, total: int | None = None) -> None:
        now = time.perf_counter()
        self.seconds[self._activity] += now - self._began
        self._activity, self._began = activity, now


def _graph(name: str) -> leoindex.Graph:
    if not name.isdigit():
        return load(name)
    import igraph

    random.seed(0)
    return leoindex.Graph.from_igraph(igraph.Graph.Barabasi(int(name), 5))


def _child(name: str, folder: str, options: str) -> None:
    graph, began = _graph(name), time.perf_counter()
    from leoindex.building import run_build

    watch = _Stopwatch()
    run_build(graph, folder, Options.checked(factors=(), **json.loads(options)), watch)
    watch.begin("Done")
    # Not ru_maxrss, which starts from the parent's.
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    print(json.dumps([time.perf_counter() - began, int(peak.split()[1]) * 1024, watch.seconds]))


def build(name: str, folder: Path, **options: Any) -> Built:
    code = "import sys; from benchmarks.building import _child; _child(*sys.argv[1:])"
    command = [sys.executable, "-W", "ignore", "-c", code, name, str(folder), json.dumps(options)]
    seconds, memory, activities = json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    )
    return Built(seconds, memory, activities, leoindex.load(folder))


def warm_up(scratch: str) -> None:
    """Compiles the kernels that are not cached, on a graph large enough to need them all."""
    build("60000", Path(scratch, "warm"))


def first_answer(index: leoindex.Index) -> float:
    """The seconds that a new process takes to import, load, answer and exit: the median of five."""
    code = f"import leoindex; leoindex.load({str(index.path)!r}).ppr({index.nodes[1]!r}, {index.nodes[-1]!r})"
    return process_seconds("-c", code)


def process_seconds(*arguments: str) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    return sorted(times)[2]


def main(nodes: int = 1_000_000) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        warm_up(scratch)
        builds = [build(str(size), Path(scratch, str(size))) for size in (nodes // 10, nodes)]
        small, large = builds
        infos = [built.index.info for built in builds]
        rows = [
            ["edges", *(f"{info['graph']['edges']:,}" for info in infos), ""],
            [
                "build",
                *(f"{built.seconds:.0f} s" for built in builds),
                f"{large.seconds / small.seconds:.1f} (target 15)",
            ],
            [
                "peak memory",
                *(f"{built.memory / 1e9:.1f} GB" for built in builds),
                f"{large.memory / small.memory:.1f} (target 10)",
            ],
            ["new process, first answer", *(f"{first_answer(built.index):.2f} s" for built in builds), ""],
        ]
    rows += [
        [figure.title, *(f"{info['accuracy'][name]['index']:.3g}" for info in infos), ""]
        for name, figure in FIGURES.items()
    ]
    for activity, seconds in large.activities.items():
        if seconds > 0.02 * large.seconds and (before := small.activities.get(activity)):
            rows.append([activity, f"{before:.0f} s", f"{seconds:.0f} s", f"{seconds / before:.1f}"])
    print(table(["", *(f"{info['graph']['nodes']:,} nodes" for info in infos), "ratio"], rows))


if __name__ == "__main__":
    with telling_steal():
        main(*map(int, sys.argv[1:]))
