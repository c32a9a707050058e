"""Stores the hitting times of one closed component's edges and near lists."""

from __future__ import annotations

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.faiss_search import largest_products
from leoindex.indexed.meeting.offline.points import Points
from leoindex.indexed.offline.arrays import Embedding, MeasureArrays, single
from leoindex.indexed.offline.components import Piece
from leoindex.indexed.offline.times.core_sketch import Entries
from leoindex.indexed.offline.times.elimination import TwoWayRows
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.offline.times.near_kernels import ColumnSource, NearGraph, near_times
from leoindex.indexed.offline.times.selected_inverse import edge_times
from leoindex.offline.runner import Runner, spans

POOL = 1024  # the nodes of least height, among which the embedding suggests candidates
HINTS = 48


def _near_graph(
    adjacency: Adjacency, green: Green, entries: Entries, selected: tuple[np.ndarray, np.ndarray, np.ndarray]
) -> tuple[NearGraph, np.ndarray]:
    """Also the (FROM, TO) times of the graph's own edges."""
    indptr, indices, outward, _ = TwoWayRows.of(adjacency)
    rows = np.repeat(np.arange(adjacency.n, dtype=np.int32), np.diff(indptr))
    away = edge_times(green.factor, entries, selected, green.lead, rows, indices)
    back = edge_times(green.factor, entries, selected, green.lead, indices, rows)
    # The bits of a positive float sort as it does, so one integer sort orders every row.
    keys = (rows.astype(np.int64) << 32 | single(times).view(np.int32) for times in (away, back, away + back))
    ranked = np.array([indices[np.argsort(key, kind="stable")] for key in keys])
    times = np.zeros((len(adjacency.indices), 2))
    times[adjacency.sources() != adjacency.indices] = np.column_stack([away, back])[outward > 0]
    return NearGraph(selected[0], green.lead, adjacency.indptr, adjacency.indices, indptr, ranked), times


def _task(
    sides: tuple[ColumnSource, ColumnSource],
    directed: bool,
    graph: NearGraph,
    pool: tuple[np.ndarray, np.ndarray],
    width: int,
    task: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    nodes, coordinates, met = task
    found = largest_products(
        np.column_stack([coordinates, np.ones(len(nodes))]), pool[1], max(HINTS - met.shape[1], HINTS // 2)
    )
    hints = np.hstack([np.where(found < 0, -1, pool[0][found]), met], dtype=np.int32)
    return near_times(sides, directed, graph, width, (nodes, hints))


def add_near_times(
    arrays: MeasureArrays,
    piece: Piece,
    green: Green,
    entries: Entries,
    selected: tuple[np.ndarray, np.ndarray, np.ndarray],
    layout: Embedding,
    points: Points | None,
    runner: Runner,
) -> None:
    """`piece`, `points` and `layout`, which is a leo-sq one, go by elimination number."""
    graph, times = _near_graph(piece.adjacency, green, entries, selected)
    arrays.edge_values[piece.edges] = single(times[:, : arrays.edge_values.shape[1]])
    if green.directed:
        flipped = entries.transposed()
        sides = (
            ColumnSource(green.factor, entries, flipped.dense),
            ColumnSource(green.factor.transposed(), flipped, entries.dense),
        )
    else:
        sides = (ColumnSource(green.factor, entries, entries.dense),) * 2
    lowest = np.argsort(green.heights(selected[0]), kind="stable")[:POOL].astype(np.int32)
    pool = lowest, single(np.column_stack([layout.y[lowest], -layout.in_offset[lowest]]))
    # In the order before elimination, which keeps neighbours together.
    batches = [green.number[start:stop] for start, stop in spans(green.n, 1024 if green.n > 20_000 else 256)]
    tasks = [
        (batch, single(layout.x[batch]), points.strongest(batch) if points else batch[:, None][:, :0])
        for batch in batches
    ]
    shared = sides, green.directed, graph, pool, arrays.near_ids.shape[1]
    # A node with an edge whose time is left to the exact solver cannot rank from what it stores.
    unsure = np.bincount(piece.adjacency.sources(), np.isinf(times).any(axis=1), green.n) > 0
    results = runner.map("Finding near hitting times", _task, shared, tasks)
    for batch, (ids, values, floors) in zip(batches, results, strict=True):
        arrays.add_near(piece, batch, ids, values)
        floors[unsure[batch]] = 0
        arrays.records[piece.nodes[batch], r.FLOOR : r.FLOOR + 3] = np.where(
            floors < np.inf, single(floors), np.inf
        )
