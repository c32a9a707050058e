"""Graphs from files."""

import gzip
import os

import numpy as np

from leoindex.errors import MissingFileError
from leoindex.graph.edges import Edges, number_objects
from leoindex.graph.graph import Graph
from leoindex.graph.labels import PLAIN_INTEGER
from leoindex.graph.objects import ignores_weights


def read_graph(
    path: str | os.PathLike[str], *, directed: bool | None = None, weight: str | int | None = None
) -> Graph:
    """Read a plain edge list, gzipped or not."""
    if not os.path.isfile(path):
        raise MissingFileError(f"{path}: no such file")
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as file:
        lines = file.read().splitlines()
    if directed is None:
        directed = lines[0].startswith(("# Directed", "% asym"))
    rows = [line.replace(",", " ").split() for line in lines if line.strip() and line[0] not in "#%"]
    labels, sources, targets = number_objects([row[0] for row in rows], [row[1] for row in rows])
    if all(map(PLAIN_INTEGER.fullmatch, labels.nodes)):
        labels, sources, targets = number_objects([int(r[0]) for r in rows], [int(r[1]) for r in rows])
    weighted = len(rows[0]) > 2 and rows[0][2] != "{}" and not ignores_weights(weight)
    weights = np.array([float(row[2]) for row in rows]) if weighted else None
    return Graph._of(Edges(labels, sources, targets, weights, directed))
