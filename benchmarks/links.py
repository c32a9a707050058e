"""Link prediction: how many hidden edges each predictor finds, and how fast links are served.

python -m benchmarks.links [GRAPH ...] [--protocol leo|sarkar] [--directed] [--samples N] [--seed N]
python -m benchmarks.links [GRAPH ...] --speed

With --speed, a GRAPH may also be the folder of an index that is already built and trained.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import leoindex
from benchmarks.common import load, seconds, table, to_igraph
from leoindex.evaluation.links import Trial
from leoindex.linking import evaluate_links, train_links
from leoindex.links.predict import predict_links
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer
from leoindex.online.index import router_of

Rows = dict[str, dict[str, Any]]
FIGURES = ("recall_at_10", "auc", "top_pairs")
PPR_SHARE = 0.97


def measured(name: str, arguments: argparse.Namespace) -> Rows:
    trial = Trial.checked(arguments.protocol, samples=arguments.samples)
    restart = 0.2 if arguments.protocol == "sarkar" else None  # as in Sarkar's table
    options = Options.checked(seed=arguments.seed, restart=restart)
    results = evaluate_links(
        load(name, arguments.directed, not arguments.directed), trial, options, Observer()
    )
    return {f"{row['predictor']}, {row['method']}": row for row in results["results"]}


def verdicts(name: str, rows: Rows) -> list[str]:
    share = rows["ppr, index"]["recall_at_10"] / rows["ppr, exact"]["recall_at_10"]
    lines = [
        f"{name}: indexed PPR finds {share:.3f} of what exact PPR finds "
        f"(target {PPR_SHARE}: {'met' if share >= PPR_SHARE else 'MISSED'})"
    ]
    learned, *others = rows
    for figure in FIGURES:
        _, best = max((rows[other][figure], other) for other in others)
        margin = rows[learned][figure] - rows[best][figure]
        lines.append(
            f"{name}: {figure}, learned {'wins' if margin > 0 else 'LOSES'}: {margin:+.3f} on {best}"
        )
    return lines


def accuracy(arguments: argparse.Namespace) -> None:
    graphs = {name: measured(name, arguments) for name in arguments.graphs}
    lines = [
        [key]
        + [
            " / ".join(f"{rows[key][figure]:.3f}" for figure in FIGURES) if key in rows else ""
            for rows in graphs.values()
        ]
        for key in dict.fromkeys(key for rows in graphs.values() for key in rows)
    ]
    print(f"recall@10 / AUC / top pairs\n\n{table(['predictor', *graphs], lines)}\n")
    for name, rows in graphs.items():
        print("\n".join(verdicts(name, rows)))


def microseconds_a_node(index: leoindex.Index) -> list[float]:
    """By PPR, by the learned predictor, and by one igraph PPR vector a node."""

    def drain(measure: str) -> None:
        deque(predict_links(index, measure=measure), 0)

    n = len(index.nodes)
    with threadpool_limits(1):
        own = [min(seconds(partial(drain, name)) for _ in range(2)) / n for name in ("ppr", "learned")]
    peer, sources = to_igraph(router_of(index).graph), np.random.default_rng(0).integers(n, size=20).tolist()
    theirs = seconds(lambda: [peer.personalized_pagerank(reset_vertices=source) for source in sources])
    return [1e6 * each for each in (*own, theirs / len(sources))]


def speed(arguments: argparse.Namespace) -> None:
    lines = []
    for name in arguments.graphs:
        with tempfile.TemporaryDirectory() as folder:
            if os.path.isdir(name):
                index = leoindex.load(name)
            else:
                index = train_links(leoindex.build(load(name, arguments.directed), folder, factors=()).path)
            *own, peer = microseconds_a_node(index)
        cells = [f"{each:,.0f} ({peer / each:,.0f}x)" for each in own]
        lines.append([os.path.basename(name), *cells, f"{peer:,.0f}"])
    print("Microseconds for a node's 10 links\n")
    print(table(["graph", "ppr", "learned", "igraph `personalized_pagerank`"], lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=["ca-CondMat", "ca-GrQc", "facebook"])
    parser.add_argument("--protocol", default="leo")
    parser.add_argument("--directed", action="store_true", help="read the graphs as directed, and whole")
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    (speed if arguments.speed else accuracy)(arguments)


if __name__ == "__main__":
    main()
