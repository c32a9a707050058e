"""How the size budget is shared among what an embedded node stores."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.meeting.kernels import BUCKET, strength_bits
from leoindex.indexed.meeting.offline.points import PointShape
from leoindex.indexed.offline.components import TimesGroups, grouped, tabled_nodes
from leoindex.indexed.offline.packing import UNPACKED
from leoindex.numerics.finiteness import Finiteness
from leoindex.offline.options import MEETING_DIM, Options

NODE_BUDGET, DIRECTED_NODE_BUDGET, EDGE_BUDGET = 2000, 2500, 40  # bytes, for an index without factors
LABELS = 32  # bytes a node that are left for its label
FILES = 20_000  # for the manifest and the arrays' headers

# The least of each that an index has. Then, while there is room, each in turn grows to the length given.
_LEAST = {"times_near": 35, "times_points": 32, "ppr_points": 32, "sources": 16}
_GROWTH = (
    ("ppr_points", 96), ("sources", 24), ("ppr_points", 128), ("times_near", Options.near),
    ("times_points", 48), ("ppr_points", 160), ("sources", 32), ("ppr_points", 192),
    ("sources", Options.near),
)  # fmt: skip


class RowShape(NamedTuple):
    near: int
    points: PointShape = PointShape()
    sources: int = 0  # directed PPR: the length of the list of who reaches the node


def node_bytes(shape: RowShape, dim: int, sides: int, ppr: bool) -> int:
    """What an embedded node stores beyond the 80 bytes of any node."""
    lists = (8 if ppr else 12) * shape.near + 4 * sides * shape.points.width + 8 * shape.sources
    return 64 + 4 * dim * (2 if ppr else sides) + lists


def room_for_measures(adjacency: Adjacency) -> float:
    """The bytes of the budget that the graph itself leaves."""
    n, entries, directed = adjacency.n, len(adjacency.indices), adjacency.directed
    edges = entries if directed else (entries + (adjacency.sources() == adjacency.indices).sum()) // 2
    room = n * (DIRECTED_NODE_BUDGET if directed else NODE_BUDGET) + edges * EDGE_BUDGET
    return float(room - FILES - n * (16 + LABELS) - 12 * entries)


def _lengths(adjacency: Adjacency, options: Options) -> dict[str, int]:
    """For the default --near and --dim: other values are the user's own saving or expense."""
    n, entries, sides = adjacency.n, len(adjacency.indices), 1 + adjacency.directed
    room, times, ppr = room_for_measures(adjacency) / n, 0.0, float("ppr" in options.measures)
    if options.times:
        whole, closed, tabled = TimesGroups.of(adjacency, Finiteness.of(adjacency).closed, Options.near)
        times = float(((closed >= 0) & ~tabled).mean())
        times = 1.0 if times >= UNPACKED else times
        cells = np.square(grouped(np.where(whole, -1 - adjacency.component, closed), tabled)[1]).sum()
        room -= (8 * cells + 4 * sides * entries) / n + (80 if times < 1 else 16)
        room -= times * (132 + 4 * sides * MEETING_DIM + 40 * (sides == 1))
    if ppr:
        cells = np.square(grouped(adjacency.component, tabled_nodes(adjacency.component, Options.near))[1])
        room -= (
            (8 * cells.sum() + 4 * entries) / n + 148 + 24 * (sides - 1) + 8 * (MEETING_DIM + Options.near)
        )
    price = {
        "times_near": 12 * times, "times_points": 4 * sides * times,
        "ppr_points": 4 * sides * ppr, "sources": 8 * (sides - 1) * ppr,
    }  # fmt: skip
    lengths = dict(_LEAST)
    room -= sum(price[name] * length for name, length in lengths.items())
    for name, most in _GROWTH:
        step = BUCKET if name.endswith("points") else 1
        while lengths[name] < most and step * price[name] <= max(room, 0):
            lengths[name] += step
            room -= step * price[name]
    return lengths


def row_shape(adjacency: Adjacency, options: Options, ppr: bool) -> RowShape:
    if not options.meets:
        return RowShape(options.near)
    lengths = _lengths(adjacency, options)

    def listed(name: str) -> int:
        return min(options.near, lengths[name]) + max(options.near - Options.near, 0)

    share = options.near / Options.near
    width = BUCKET * min(max(round(lengths["ppr_points" if ppr else "times_points"] * share / BUCKET), 1), 64)
    points = PointShape(width, strength_bits(adjacency.n, width))
    if ppr:
        return RowShape(options.near, points, listed("sources") * adjacency.directed)
    return RowShape(listed("times_near"), points)
