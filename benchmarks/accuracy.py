"""Accuracy on the public graphs: the default index beside Leo, Orion, degrees alone and the Leo paper.

python -m benchmarks.accuracy [GRAPH ...] [--ppr]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import warnings
from typing import Any

import leoindex
from benchmarks.common import load, table
from leoindex.evaluation.accuracy import exact_rows, measure
from leoindex.offline.options import Options
from leoindex.offline.runner import Runner

SAMPLES = 200
# Zhao et al., Table 2: the 90th-percentile errors of Leo's hitting and commute times.
PAPER = {
    "ca-CondMat": (0.121, 0.242),
    "as-caida": (0.084, 0.232),
    "cit-HepPh": (0.058, 0.199),
    "p2p-Gnutella31": (0.100, 0.205),
    "web-NotreDame": (0.058, 0.214),
    "planar": (0.322, 0.283),
}
TIGHT = ("ca-CondMat", "as-caida", "cit-HepPh", "p2p-Gnutella31", "facebook")
LOOSE = ("web-NotreDame", "planar", "power", "com-dblp")
STRONG = ("usairport", "wiki-Vote")  # directed: the largest strong component
WHOLE = ("wiki-Vote", "soc-Slashdot0902")  # directed: every node, PPR only
WALKED = ("ca-CondMat", "as-caida")  # where the paper's models are fitted to walks, as in the paper


def cases() -> list[tuple[str, str, float | None]]:
    """Each graph's name, the part of it that is used, and the target for its hitting time."""
    kinds = (TIGHT, "", 0.005), (LOOSE, "", 0.02), (STRONG, "strong", 0.03), (WHOLE, "directed", None)
    return [(name, part, target) for names, part, target in kinds for name in names]


def run(name: str, part: str, ppr: bool) -> tuple[dict[str, dict[str, Any]], str]:
    """The figures of each model, and the default index's size against its target."""
    graph = load(name, directed=bool(part), largest=part != "directed")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", leoindex.LeoIndexWarning)
        index = leoindex.build(graph, folder, factors=(), measures=["ppr"] if ppr else None)
        truths = list(exact_rows(index, SAMPLES, 1, Runner(Options().threads)))
        figures = {"default": measure(index, truths)}
        size = sum(index.info["sizes"].values()) / (2000 * graph.n_nodes + 40 * graph.n_edges)
        for model in ("leo", "orion") if not ppr else ():
            truth = "walks" if name in WALKED else "solve"
            settings = {"model": model, "truth": truth, "dim": 10, "near": 0, "measures": ["hitting"]}
            index = leoindex.build(graph, folder, factors=(), **settings)
            figures[model] = measure(index, [rows for rows in truths if rows.measure != "ppr"])
    return figures, f"{size:.2f}"


def main(names: list[str], ppr: bool) -> None:
    errors, recalls, pprs = [], [], []
    for name, part, target in cases():
        if names and name not in names:
            continue
        print(f"building {name} {part}", file=sys.stderr, flush=True)
        figures, size = run(name, part, ppr or part == "directed")
        title, default = f"{name} ({part})" if part else name, figures["default"]

        def cell(model: str, *keys: str, digits: str = ".2g", figures: Any = figures) -> str:
            found, side = (figures["default"], model) if model == "degree_only" else (figures[model], "index")
            return " / ".join(format(found[key][side], digits) for key in keys)

        models = "default", "leo", "orion", "degree_only"
        if "hitting_error" in default:
            paper = " / ".join(map(str, PAPER.get(name, ()))) if not part else ""
            pairs = [cell(model, "hitting_error", "commute_error") for model in models]
            errors.append(
                [
                    title,
                    target,
                    *pairs,
                    paper,
                    cell("default", "adjacent_error"),
                    cell("leo", "adjacent_error"),
                ]
            )
            keys = "hitting_from_recall", "hitting_to_recall", "commute_recall"
            recalls.append(
                [
                    title,
                    *(cell(model, *keys, digits=".3f" if model == "default" else ".2f") for model in models),
                    size,
                ]
            )
        recall, factor = (
            [cell(model, key, digits=".3f") for model in models[::3]] for key in ("ppr_recall", "ppr_factor")
        )
        pprs.append([title, *recall, cell("default", "ppr_top_error"), *factor])

    header = ["default", "Leo", "Orion", "degree only"]
    if not ppr:
        print(
            "90th-percentile error of hitting / commute time on random pairs, and of hitting time on edges\n"
        )
        print(
            table(["graph", "target", *header, "Leo, as published", "edges: default", "edges: Leo"], errors)
        )
        print("\nRecall@10 of hitting time from / hitting time to / commute time (target 0.95), and size\n")
        print(table(["graph", *header, "size / (2 kB a node + 40 B an edge)"], recalls))
    print("\nPPR (targets: recall 0.98, error 0.05, factor 1.3 on small-world graphs)\n")
    columns = "recall@10", "degree only", "p90 error of those", "median factor, random pairs", "degree only"
    print(table(["graph", *columns], pprs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="GRAPH")
    parser.add_argument("--ppr", action="store_true", help="only the PPR table, which is much quicker")
    main(**vars(parser.parse_args()))
