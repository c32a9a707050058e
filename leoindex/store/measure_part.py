"""Checks on a stored measure, made when an index is opened."""

from __future__ import annotations

from typing import Any

import numpy as np

from leoindex.errors import DamagedIndexError
from leoindex.graph.adjacency import Adjacency
from leoindex.store.part import Part

_Shapes = dict[str, tuple[type, tuple[int, ...] | None]]  # None for any one length


def _damaged(name: str, cause: str) -> DamagedIndexError:
    return DamagedIndexError(
        f"the index's {name} part is damaged: {cause}; rebuild the index or restore a copy"
    )


def _size(arrays: dict[str, np.ndarray], key: str, axis: int) -> int:
    return int(arrays[key].shape[axis]) if key in arrays and arrays[key].ndim > axis else 0


def _tree_shapes(arrays: dict[str, np.ndarray], ppr: bool, directed: bool) -> _Shapes:
    ranks, near = _size(arrays, "tree_near_ids", 0), _size(arrays, "tree_near_ids", 1)
    blocks, links = -(-ranks // 32), _size(arrays, "tree_link_depths", 0)
    shapes: _Shapes = {
        "tree_near_ids": (np.int32, (ranks, near)),
        "tree_near_values": (np.float32, (ranks, near, 1 if ppr else 2)),
        "tree_vectors": (np.uint32 if ppr else np.float32, None),
        "tree_depths": (np.int32, (ranks,)),
        "tree_minima": (np.int32, (blocks.bit_length(), blocks)),
    }
    factor: _Shapes = {
        "tree_nodes": (np.int32, (ranks,)),
        "tree_parents": (np.int32, (ranks,)),
        "tree_resistances": (np.float64, (ranks,)),
        "tree_link_starts": (np.int64, (ranks + 1,)),
        "tree_link_depths": (np.int32, (links,)),
        "tree_link_shares": (np.float64, (links, 1 + directed)),
    }
    return shapes if ppr else shapes | factor


def check_measure(name: str, part: Part, adjacency: Adjacency) -> None:
    """Check, in O(1), every type and shape that the kernels rely on. They check the contents themselves."""
    arrays, ppr, n = part.arrays, name == "ppr", adjacency.n
    dim, euclidean = part.facts.get("dim"), part.facts.get("euclidean")
    if type(dim) is not int or dim < 0 or type(euclidean) is not bool:
        raise _damaged(name, "its description is not valid")
    near, rows = _size(arrays, "near_ids", 1), _size(arrays, "embedded", 0) if "embedded" in arrays else n
    width = 32 + dim * (1 if euclidean or not (ppr or adjacency.directed) else 2)
    valued = len(adjacency.indices) if near or "tree_depths" in arrays else 0
    shifted = "edge_shifts" in arrays and not ppr
    wanted: _Shapes = {
        "records": (np.float32, (n, 16 if "embedded" in arrays else width)),
        "near_ids": (np.int32, (rows, near)),
        "near_values": (np.float32, (rows, near, 1 if ppr else 2)),
        "edge_values": (
            np.float32,
            (_size(arrays, "edge_values", 0) if shifted else valued, 1 + (adjacency.directed and not ppr)),
        ),
        "table": (np.float64, None),
        "members": (np.int32, None),
        "branches": (np.float64, (rows if near and not (ppr or adjacency.directed) else 0, 5)),
        "landmarks": (np.int32, None),
    }
    if "embedded" in arrays:
        wanted |= {"embedded": (np.float32, (rows, width)), "embedded_nodes": (np.int32, (rows,))}
    if "points" in arrays:
        points = rows, 1 + adjacency.directed, _size(arrays, "points", 2) // 16 * 16
        wanted |= {"points": (np.uint32, points), "point_bits": (np.int32, (1,))}
    elif "point_bits" in arrays:
        wanted["points"] = np.uint32, None
    if "source_ids" in arrays:
        sources = rows, _size(arrays, "source_ids", 1)
        wanted |= {"source_ids": (np.int32, sources), "source_values": (np.float32, sources)}
    if "edge_shifts" in arrays:
        wanted["edge_shifts"] = np.int64, (0 if ppr else n,)
    if any(key.startswith("tree_") for key in arrays):
        wanted |= _tree_shapes(arrays, ppr, adjacency.directed)
    by_node = ("mass", "popularity") if ppr else ("heights",) if adjacency.directed else ("heights", "volume")
    wanted |= dict.fromkeys(by_node, (np.float64, (n,)))
    if ppr and adjacency.directed:
        wanted["reach"] = np.int32, (n, 6)
    for key, (kind, shape) in wanted.items():
        if key not in arrays:
            raise _damaged(name, f"the array {key!r} is missing")
        array, shape = arrays[key], shape or (arrays[key].size,)
        if array.dtype != kind or array.shape != shape or not array.flags.c_contiguous:
            raise _damaged(
                name, f"{key!r} is {array.dtype} of shape {array.shape}, not {np.dtype(kind)} of {shape}"
            )


def fact(name: str, part: Part, key: str, kind: type) -> Any:
    if not isinstance(part.facts.get(key), kind):
        raise _damaged(name, f"its description lacks {key!r}")
    return part.facts[key]
