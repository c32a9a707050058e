"""Builds in a process of their own, for their time, their peak of anonymous memory and their accuracy.

python -m benchmarks.building [GRAPH ...] [--memory SIZE ...] [--measures LIST] [--folder PATH]

A GRAPH is a public one, or a number of nodes for preferential attachment with five edges each. It is built
once for each SIZE, where `all` is the machine's memory. A measured peak above a SIZE is a failure.
"""

from __future__ import annotations

import argparse
import json
import pickle
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import leoindex
from benchmarks.common import igraph_seconds, load, table, telling_steal
from benchmarks.heap import HeapWatch
from leoindex.figures import FIGURES
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer


class Built(NamedTuple):
    seconds: float  # of the whole build, with its imports, but not reading the graph
    memory: int  # the peak of anonymous bytes, with the graph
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


def _child(file: str, folder: str, options: str) -> None:
    heap = HeapWatch()
    graph, began = pickle.loads(Path(file).read_bytes()), time.perf_counter()
    from leoindex.building import run_build

    watch = _Stopwatch()
    run_build(graph, folder, Options.checked(factors=(), **json.loads(options)), watch)
    watch.begin("Done")
    print(json.dumps([time.perf_counter() - began, heap.peak, watch.seconds]))


def build(graph: str | leoindex.Graph, folder: Path, **options: Any) -> Built:
    code = "import sys; from benchmarks.building import _child; _child(*sys.argv[1:])"
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump(_graph(graph) if isinstance(graph, str) else graph, file)
        file.flush()
        command = [sys.executable, "-W", "ignore", "-c", code, file.name, str(folder), json.dumps(options)]
        taken, memory, activities = json.loads(
            subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        )
    return Built(taken, memory, activities, leoindex.load(folder))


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


def _column(built: Built, peer: float | None) -> dict[str, str]:
    info = built.index.info
    column = {
        "nodes, edges": f"{info['graph']['nodes']:,}, {info['graph']['edges']:,}",
        "build": f"{built.seconds:.0f} s",
        "in igraph's PPR queries": f"{built.seconds / peer:,.0f}" if peer else "",
        "peak anonymous memory": f"{built.memory / 1e9:.2f} GB",
        "index": f"{sum(info['sizes'].values()) / 1e9:.2f} GB",
        "heights": info.get("truth", {}).get("reason", ""),
    }
    column |= {
        FIGURES[name].title: f"{figure['index']:.3g}"
        for name, figure in info["accuracy"].items()
        if name in FIGURES
    }
    return column | {
        name: f"{taken:.0f} s" for name, taken in built.activities.items() if taken > 0.02 * built.seconds
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=["100000", "1000000"])
    parser.add_argument("--memory", nargs="+", default=["all"])
    parser.add_argument("--measures")
    parser.add_argument("--folder", help="where to build; it must be on a disk, and not in memory")
    parser.add_argument("--warm", action="store_true", help="the kernels are compiled already")
    asked, broken = parser.parse_args(), []
    with tempfile.TemporaryDirectory(dir=asked.folder) as scratch:
        if not asked.warm:
            warm_up(scratch)
        for name in asked.graphs:
            graph = _graph(name)
            peer = igraph_seconds(graph) if graph.n_nodes <= 10**6 else None
            for memory in asked.memory:
                limit = None if memory == "all" else memory
                built = build(graph, Path(scratch, "index"), memory=limit, measures=asked.measures)
                print(
                    table([name, f"--memory {memory}"], _column(built, peer).items()), end="\n\n", flush=True
                )
                if built.memory > Options.checked(memory=limit).memory:
                    broken.append(f"{name} under {memory}")
    if broken:
        raise SystemExit(f"the memory budget was passed: {', '.join(broken)}")


if __name__ == "__main__":
    with telling_steal():
        main()
