"""Reading 10 million edges, beside pandas; then finding labels and opening a stored graph.

python -m benchmarks.reading [LINES]
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from scipy.sparse import coo_array

from benchmarks.common import seconds, table
from leoindex import Graph, read_graph
from leoindex.graph.graph import labels_of
from leoindex.store.draft import Draft
from leoindex.store.graph_part import check_graph, graph_from_part, graph_to_part
from leoindex.store.reading import open_index


def best(function: Callable[[], Any]) -> float:
    return min(seconds(function) for _ in range(2))


def pandas_matrix(frame: pd.DataFrame) -> Any:
    """The rest of the work, as a user of pandas would do it: number the nodes and sort the edges."""
    ids, labels = pd.factorize(pd.concat([frame.iloc[:, 0], frame.iloc[:, 1]]))
    weights = frame.iloc[:, 2] if frame.shape[1] > 2 else np.ones(len(frame))
    matrix = coo_array((weights, ids.reshape(2, -1)), shape=(len(labels),) * 2).tocsr()
    return matrix + matrix.T


def time_reading(name: str, columns: dict[str, Any], separator: str, path: Path) -> tuple[list[str], Graph]:
    header = separator == ","
    options = csv.WriteOptions(include_header=header, delimiter=separator, quoting_style="none")
    csv.write_csv(pa.table(columns), path, options)
    frames: dict[str, pd.DataFrame] = {}
    graphs: dict[str, Graph] = {}
    parse = best(lambda: frames.update(last=pd.read_csv(path, sep=separator, header=0 if header else None)))
    whole = parse + best(lambda: pandas_matrix(frames["last"]))
    ours = best(lambda: graphs.update(last=read_graph(path)))
    row = [name, f"{ours:.2f} s", f"{parse:.2f} s", f"{whole:.2f} s", f"{ours / whole:.2f}"]
    return row, graphs["last"]


def time_stored(name: str, graph: Graph, path: Path) -> list[str]:
    with Draft(path, name) as draft:
        draft.part("graph", lambda: graph_to_part(graph))
        draft.publish({})

    def stored() -> Graph:
        return graph_from_part(open_index(path).parts["graph"])

    asked = labels_of(graph).take(np.random.default_rng(1).integers(graph.n_nodes, size=1_000_000))
    array, labels = np.array(asked), labels_of(stored())
    asked = array.tolist()  # objects of their own, as a caller's would be
    first = best(lambda: labels_of(stored()).id(asked[0]))
    batches = [best(partial(labels.ids, batch)) / len(asked) for batch in (array, asked)]
    check = best(lambda: check_graph(stored()))
    return [name, f"{first * 1e3:.1f} ms", *(f"{t * 1e9:.0f} ns" for t in batches), f"{check:.2f} s"]


def main(lines: int = 10_000_000) -> None:
    rng = np.random.default_rng(0)
    ends = {name: rng.integers(lines // 10, size=lines) for name in ("source", "target")}
    words = {
        name: pc.binary_join_element_wise("n", pa.array(ids).cast(pa.string()), "")
        for name, ids in ends.items()
    }
    cases: dict[str, tuple[dict[str, Any], str]] = {
        "integers, tabs": (ends, "\t"),
        "integers with gaps, weights, CSV": (
            {name: 3 * ids for name, ids in ends.items()}
            | {"weight": rng.integers(1, 10**4, size=lines) / 100},
            ",",
        ),
        "text, CSV": (words, ","),
    }
    reading, stored = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name, (columns, separator) in cases.items():
            row, graph = time_reading(name, columns, separator, Path(folder, "edges.txt"))
            reading.append(row)
            stored.append(time_stored(name, graph, Path(folder, "index")))
    header = [f"{lines:,} lines", "read_graph", "pandas.read_csv", "with numbering and sort", "ratio"]
    print(table(header, reading), end="\n\n")
    print(
        table(["stored graph", "open, first label", "label in an array", "in a list", "check edges"], stored)
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
