"""Graphs that get a separator tree: the build, the size, the worst error at any distance, and speed.

python -m benchmarks.tree [GRAPH ...]
"""

from __future__ import annotations

import sys
import tempfile
import time
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import leoindex
from benchmarks.common import load, table
from benchmarks.times_rankings import RANKINGS, median_time
from leoindex.online.index import router_of

MADE = {
    "grid": lambda: nx.grid_2d_graph(60, 60),
    "mesh": lambda: nx.triangular_lattice_graph(24, 800),
    "random-tree": lambda: nx.random_labeled_tree(50_000, seed=0),
    "path": lambda: nx.path_graph(50_000),
    "ring": lambda: nx.cycle_graph(50_000),
}
HEADER = (
    "graph", "nodes", "build", "bytes a node", "lists", "times, worst band's p90", "PPR, the same",
    "least recall@10", "a pair: far, adjacent", "top-10: PPR, from, commute, to", "from the lists",
)  # fmt: skip


def row(name: str, index: leoindex.Index, seconds: float) -> list[Any]:
    info, router, random = index.info, router_of(index), np.random.default_rng(0)
    n, labels, edges = len(index.nodes), router.labels, router.edges()
    figures = {key: value["index"] for key, value in info["accuracy"].items() if isinstance(value, dict)}
    times = max(value for key, value in figures.items() if "_hops_" in key and "ppr" not in key)
    ppr = max(value for key, value in figures.items() if "ppr_hops" in key)
    some = random.integers(len(edges.indices), size=50_000)
    pairs = []
    for ends in (random.integers(n, size=(2, len(some))), (edges.sources()[some], edges.indices[some])):
        given = [np.array(labels.take(nodes)) for nodes in ends]
        pairs.append(median_time(lambda two: index.pairs(*two, measure="hitting"), [given] * 3) / len(some))
    sources, tops, listed = labels.take(random.integers(n, size=500)), [], []
    for measure, direction in (("ppr", "from"), *RANKINGS):
        tops.append(median_time(partial(index.top_k, measure=measure, direction=direction), sources))
        shortcut = router.shortcuts[measure, direction]
        listed.append(np.mean([shortcut.one(source, 10, False) is not None for source in sources]))
    return [
        name,
        f"{n:,}",
        f"{seconds:.1f} s",
        f"{(sum(info['sizes'].values()) - 40 * info['graph']['edges']) / n:,.0f}",
        ", ".join(str(tree["near"]) for tree in info["tree"].values()),
        f"{times:.0e}",
        f"{ppr - 1:.0e}",
        f"{min(value for key, value in figures.items() if key.endswith('recall')):.3f}",
        ", ".join(f"{pair * 1e9:.0f} ns" for pair in pairs),
        ", ".join(f"{top * 1e6:.1f}" for top in tops) + " µs",
        ", ".join(f"{share:.0%}" for share in listed),
    ]


def main(names: list[str]) -> None:
    rows = []
    for name in names:
        if name in MADE:
            graph = leoindex.Graph.from_networkx(nx.convert_node_labels_to_integers(MADE[name]()))
        else:
            graph = load(name)
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            index = leoindex.build(graph, folder, factors=())
            rows.append(row(name, index, time.perf_counter() - began))
    print(table(HEADER, rows))


if __name__ == "__main__":
    main(sys.argv[1:] or ["power", *MADE, "road-NY"])
