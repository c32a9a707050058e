"""Accuracy on the public graphs: by distance, on random pairs and of rankings, and the index's size.

python -m benchmarks.accuracy [GRAPH ...] [--indexes FOLDER] [--samples N] [--paper]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import leoindex
from benchmarks.common import load, table
from leoindex.evaluation.accuracy import exact_rows, measure
from leoindex.evaluation.bands import HOPS, RANKS, band_names
from leoindex.figures import FIGURES, MEASURES, factor, percent, worded
from leoindex.offline.options import Options
from leoindex.offline.runner import Runner

GRAPHS = (
    *("power", "road-NY", "road-FLA", "ca-CondMat", "com-dblp"),
    *("cit-HepPh:directed", "soc-Slashdot0902:directed", "cnr-2000:directed"),
)
# Zhao et al., Table 2: the 90th-percentile errors of Leo's hitting and commute times.
PAPER = {
    "ca-CondMat": (0.121, 0.242),
    "as-caida": (0.084, 0.232),
    "cit-HepPh": (0.058, 0.199),
    "p2p-Gnutella31": (0.100, 0.205),
    "web-NotreDame": (0.058, 0.214),
    "planar": (0.322, 0.283),
}
WALKED = ("ca-CondMat", "as-caida")  # where the paper's models are fitted to walks, as in the paper

Results = dict[str, dict[str, Any]]


def index_of(case: str, folder: Path, **settings: Any) -> leoindex.Index:
    """The index in `folder`, built now if there is none."""
    if (folder / "manifest.json").exists():
        return leoindex.load(folder)
    print(f"building {folder.name}", file=sys.stderr, flush=True)
    name, _, part = case.partition(":")
    graph = load(name, directed=bool(part), largest=part != "directed")
    with warnings.catch_warnings(action="ignore", category=leoindex.LeoIndexWarning):
        return leoindex.build(graph, folder, factors=(), **settings)


def show(title: str, results: Results, rows: dict[str, str], cell: Callable[[str, Any], str]) -> None:
    """A column for each graph, and a row for each key of `rows` that any graph has."""
    cases = [case for case, found in results.items() if found.keys() & rows.keys()]
    body = [
        [name, *(cell(key, results[case][key]) if key in results[case] else "" for case in cases)]
        for key, name in rows.items()
    ]
    if cases:
        print(f"{title}\n\n{table(['', *cases], [row for row in body if any(row[1:])])}\n")


def band_cell(key: str, band: dict[str, Any]) -> str:
    form = factor if key.startswith("ppr") else percent
    return f"{form(band['median'])} / {form(band['index'])}"


def figure_cell(key: str, figure: dict[str, Any]) -> str:
    mark = "\\*" * figure.get("shortlisted", False)
    return f"{worded(key, figure['index'])}{mark} ({worded(key, figure['degree_only'])})"


def distance_tables(cases: list[str], home: Path, samples: int) -> None:
    results: Results = {}
    for case in cases:
        index = index_of(case, home / case.replace(":", "-"))
        results[case] = measure(index, exact_rows(index, samples, 1, Runner(Options().threads)))
        graph, sizes = index.info["graph"], index.info["sizes"]
        size = sum(sizes.get(name, 0) for name in ("graph", "times", "ppr"))
        results[case]["size"] = (size - 40 * graph["edges"]) / graph["nodes"]
    for name, title in MEASURES.items():
        rows = {f"{name}_hops_{band}": band for band in band_names(HOPS)}
        show(f"Error of {title} by hops, median / 90th percentile", results, rows, band_cell)
    rows = {f"ppr_rank_{band}": band for band in band_names(RANKS)}
    show("Error of PPR by the target's true rank, median / 90th percentile", results, rows, band_cell)
    rows = {key: figure.title for key, figure in FIGURES.items()}
    show("Random pairs, edges and rankings (degree only)", results, rows, figure_cell)
    show("Size", results, {"size": "bytes a node, beyond 40 an edge"}, lambda _, size: f"{size:,.0f}")


def paper_table(cases: list[str], home: Path, samples: int) -> None:
    rows = []
    for case in cases:
        name, truth = case.replace(":", "-"), "walks" if case in WALKED else "solve"
        settings = {"truth": truth, "dim": 10, "near": 0, "measures": ["hitting"]}
        indexes = [index_of(case, home / name)]
        indexes += [
            index_of(case, home / f"{name}-{model}", model=model, **settings) for model in ("leo", "orion")
        ]
        truths = list(exact_rows(indexes[1], samples, 1, Runner(Options().threads)))
        found = [measure(index, truths) for index in indexes]
        errors = [(each["hitting_error"]["index"], each["commute_error"]["index"]) for each in found]
        rows.append([case, *(" / ".join(map(percent, pair)) for pair in (*errors, PAPER.get(case, ())))])
    print("90th-percentile error of hitting / commute time on random pairs\n")
    print(table(["graph", "default", "Leo", "Orion", "Leo, as published"], rows))


def main(cases: list[str], indexes: Path | None, samples: int, paper: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        tables, usual = (paper_table, PAPER) if paper else (distance_tables, GRAPHS)
        tables(cases or list(usual), indexes or Path(scratch), samples)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="GRAPH", help="NAME, NAME:directed or NAME:strong")
    parser.add_argument(
        "--indexes", type=Path, help="reuse FOLDER/NAME or NAME-directed; keep new ones there"
    )
    parser.add_argument("--samples", type=int, default=64, help="nodes to solve exactly")
    parser.add_argument("--paper", action="store_true", help="compare with the Leo paper's models instead")
    main(**vars(parser.parse_args()))
