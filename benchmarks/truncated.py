"""Truncated and discounted times: the streaming approximation's accuracy, and the speed of top-k.

python -m benchmarks.truncated [stream] [search] [granch] [memory]
"""

import argparse
import tempfile
import tracemalloc
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.sparse import csr_array

import leoindex
from benchmarks.common import igraph_seconds, load, seconds, table
from leoindex import Graph, Search
from leoindex.online.index import router_of
from leoindex.store.draft import Draft
from leoindex.store.graph_part import graph_to_part
from leoindex.truncated import neighborhood
from leoindex.truncated import sample as sampled

# Lang and Henderson's Table 1: mean and largest relative error, mean and largest share of inversions.
PUBLISHED = {
    ("sparse 1", 10): (0.0433, 0.2863, 0.0153, 0.0422),
    ("sparse 1", 100): (0.0003, 0.0122, 0.0049, 0.0080),
    ("sparse 1", 1000): (0.0001, 0.0269, 0.0036, 0.0041),
    ("sparse 2", 10): (0.0423, 0.2621, 0.0163, 0.0430),
    ("sparse 2", 100): (0.0004, 0.0140, 0.0021, 0.0041),
    ("sparse 2", 1000): (0.0001, 0.0227, 0.0016, 0.0019),
    ("dense", 10): (0.0134, 0.0420, 0.0512, 0.1156),
    ("dense", 100): (0.0002, 0.0005, 0.0110, 0.0159),
    ("dense", 1000): (0.0000, 0.0000, 0.0013, 0.0015),
}
EDGES = {10: 20, 100: 1000, 1000: 10_000}
GRAPHS, HORIZON = 30, 10
STARTS = 100  # the most start nodes whose rankings are compared, or that a dense graph is streamed from

SEARCHES = [
    ("truncated_commute", {"method": "sample"}),
    ("truncated_commute", {"method": "sample", "epsilon": 0.01}),
    ("truncated_commute", {}),
    ("truncated_hitting", {"method": "sample"}),
    ("truncated_hitting", {"method": "stream"}),
    ("truncated_hitting", {}),
    ("truncated_hitting", {"direction": "to", "tol": 0.01}),
    ("truncated_hitting", {"direction": "to"}),
    ("discounted_hitting", {"method": "sample"}),
    ("discounted_hitting", {}),
    ("discounted_hitting", {"direction": "to"}),
]


def synthetic(kind: str, n: int, random: np.random.Generator) -> np.ndarray:
    """The weights of one of the paper's random directed graphs. Only the dense ones have self-loops."""
    if kind == "dense":
        return random.random((n, n))
    edges = set()
    for node in range(n):
        after, before = ((node + random.integers(1, n, 2)) % n).tolist()
        edges |= {(node, after), (before, node)}
    targets = [target for _, target in sorted(edges)]
    while len(edges) < EDGES[n]:
        source, anywhere, popular = (random.random(3) * (n, n, len(targets))).astype(int).tolist()
        target = anywhere if kind == "sparse 1" else targets[popular]
        if source != target and (source, target) not in edges:
            edges.add((source, target))
            targets.append(target)
    weights = np.zeros((n, n))
    weights[tuple(np.transpose(list(edges)))] = 1
    return weights


def stream_errors(weights: np.ndarray, random: np.random.Generator) -> list[float]:
    """The mean and largest relative error, and the mean and largest share of a ranking's pairs inverted."""
    n, dense = len(weights), weights.all()
    steps = weights / weights.sum(axis=1, keepdims=True)
    steps = steps if dense else csr_array(steps)
    truth = np.zeros((n, n))
    for _ in range(HORIZON):
        truth = 1 + steps @ truth
        np.fill_diagonal(truth, 0)
    searcher = Search(Graph.from_scipy(weights, directed=True))
    errors, inversions = [], []
    for start in random.permutation(n)[: STARTS if dense else n].tolist():
        found = searcher.scores(start, measure="truncated_hitting", method="stream", horizon=HORIZON)
        errors.append(np.abs(np.delete(found, start) / np.delete(truth[start], start) - 1))
        if len(inversions) < STARTS:
            wrong = (truth[start][:, None] < truth[start] - 1e-12) & (found[:, None] > found + 1e-12)
            inversions.append(np.count_nonzero(wrong) / (n * (n - 1) / 2))
    return [np.mean(errors), np.max(errors), np.mean(inversions), np.max(inversions)]


def stream() -> str:
    random, rows = np.random.default_rng(0), []
    for (kind, n), published in PUBLISHED.items():
        ours = np.mean([stream_errors(synthetic(kind, n, random), random) for _ in range(GRAPHS)], axis=0)
        rows.append([kind, n, *(f"{a:.4f} ({b:.4f})" for a, b in zip(ours, published, strict=True))])
    return table(
        ["graph", "nodes", "mean error", "largest error", "mean inversions", "most inversions"], rows
    )


def hybrid_footprint(searcher: Search, node: int) -> tuple[float, float]:
    """The share of the nodes that the hybrid search gives a value, and its edge reads over the edges."""
    touched, reads = np.zeros(len(searcher.nodes), bool), []
    expand, walk = neighborhood.expand, sampled.credit_first_visits

    def counted_expand(*arguments: np.ndarray) -> tuple[int, float, int]:
        result = expand(*arguments)
        touched[arguments[-2][0, : result[0]]] = True
        reads.append(result[2])
        return result

    def counted_walk(*arguments: np.ndarray) -> None:
        walk(*arguments)
        touched[arguments[-3] > 0] = True
        reads.append(len(arguments[4]) * HORIZON)

    with (
        patch.object(neighborhood, "expand", counted_expand),
        patch.object(sampled, "credit_first_visits", counted_walk),
    ):
        searcher.top_k(node, measure="truncated_commute", method="sample")
    return float(touched.mean()), sum(reads) / len(router_of(searcher).edges().indices)


def search(queries: int = 20) -> str:
    graph = load("com-dblp")
    searcher, pagerank = Search(graph), igraph_seconds(graph)
    ids = np.random.default_rng(0).integers(graph.n_nodes, size=queries).tolist()
    nodes = [graph.nodes[node] for node in ids]
    rows, exact = [["igraph PPR", "", f"{1e3 * pagerank:,.0f}", "", "1", ""]], {}
    results = []
    for measure, options in SEARCHES:
        searcher.top_k(nodes[0], measure=measure, **options)  # loads the kernels
        found: list[set[int]] = []

        def ask(node: int, measure: str = measure, options: dict = options, found: list = found) -> None:
            found.append(set(searcher.top_k(node, measure=measure, **options).nodes))

        results.append((found, [seconds(partial(ask, node)) for node in nodes]))
        if options.keys() <= {"direction"}:
            exact[measure, options.get("direction")] = found
    for (measure, options), (found, times) in zip(SEARCHES, results, strict=True):
        truth = exact[measure, options.get("direction")]
        recall = np.mean([len(a & b) / len(b) for a, b in zip(found, truth, strict=True)])
        settings = ", ".join(f"{name}={value}" for name, value in options.items())
        middle = np.median(times)
        spent = [f"{1e3 * middle:,.1f}", f"{1e3 * max(times):,.1f}", f"{pagerank / middle:,.1f}"]
        rows.append([measure, settings, *spent, f"{recall:.2f}"])
    touched, reads = np.transpose([hybrid_footprint(searcher, node) for node in nodes])
    return (
        table(["measure", "options", "median ms", "slowest ms", "times igraph's speed", "recall@10"], rows)
        + f"\n\nThe hybrid touched {np.median(touched):.1%} of the nodes (at most {touched.max():.1%}), "
        f"with edge reads equal to {np.median(reads):.1%} of the stored edges (at most {reads.max():.1%})."
    )


def granch(queries: int = 100) -> str:
    graph = load("ca-CondMat")
    searcher, rows = Search(graph), []
    nodes = [graph.nodes[node] for node in np.random.default_rng(0).integers(graph.n_nodes, size=queries)]
    exact = searcher.top_k_batch(nodes, measure="truncated_commute")
    for tol in 0.1, 0.01:
        rank = partial(searcher.top_k_batch, measure="truncated_commute", tol=tol)
        singly = seconds(partial(rank, nodes)) / queries * graph.n_nodes
        every: dict = {}
        spent = seconds(
            lambda rank=rank, every=every: every.update(zip(graph.nodes, rank(graph.nodes), strict=True))
        )
        shared = [
            len({*every[u].nodes} & {*best.nodes}) / len(best) for u, best in zip(nodes, exact, strict=True)
        ]
        rows.append([tol, f"{spent:.1f}", f"{singly:.0f}", f"{np.mean(shared):.3f}"])
    return table(["tol", "GRANCH s", "one at a time, extrapolated s", "recall@10"], rows)


def store_ring(folder: str, n: int, reach: int) -> None:
    """An index that holds only a graph: a ring, with an edge between any two nodes within `reach`."""
    offsets = np.r_[-reach:0, 1 : reach + 1].astype(np.int32)
    indices = np.sort((np.arange(n, dtype=np.int32)[:, None] + offsets) % n).ravel()
    matrix = csr_array((np.ones(len(indices)), indices, np.arange(n + 1) * 2 * reach))
    with Draft(folder, "ring") as draft:
        draft.part("graph", lambda: graph_to_part(Graph.from_scipy(matrix, directed=False)))
        draft.publish({"settings": {"restart": 0.15}})


def memory() -> str:
    """The most heap that loading an index, checking its edges and one streamed ranking take."""

    def ask(folder: str) -> None:
        leoindex.load(folder).top_k(0, measure="truncated_hitting", method="stream")

    rows = []
    for n, reach in (100_000, 5), (100_000, 100), (1_000_000, 10):
        with tempfile.TemporaryDirectory() as folder:
            store_ring(folder, n, reach)
            ask(folder)  # loads the kernels
            tracemalloc.start()
            ask(folder)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        rows.append([f"{n:,}", f"{n * reach:,}", f"{24 * n * reach / 1e6:,.0f}", f"{peak / 1e6:.1f}"])
    return table(["nodes", "edges", "edges on disk, MB", "heap, MB"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stream, search, granch, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all")
    for name in parser.parse_args().parts or parts:
        if name not in parts:
            parser.error(f"{name!r} is not one of {', '.join(parts)}")
        print(parts[name](), end="\n\n", flush=True)
