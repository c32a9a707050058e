"""Checks on a stored measure, made when an index is opened."""

from __future__ import annotations

from typing import Any

import numpy as np

from leoindex.errors import DamagedIndexError
from leoindex.graph.adjacency import Adjacency
from leoindex.store.part import Part


def _damaged(name: str, cause: str) -> DamagedIndexError:
    return DamagedIndexError(
        f"the index's {name} part is damaged: {cause}; rebuild the index or restore a copy"
    )


def check_measure(name: str, part: Part, adjacency: Adjacency) -> None:
    """Check, in O(1), every type and shape that the kernels rely on. They check the contents themselves."""
    arrays, ppr, n = part.arrays, name == "ppr", adjacency.n
    dim, euclidean = part.facts.get("dim"), part.facts.get("euclidean")
    if type(dim) is not int or dim < 0 or type(euclidean) is not bool:
        raise _damaged(name, "its description is not valid")
    near = arrays["near_ids"].shape[-1] if "near_ids" in arrays and arrays["near_ids"].ndim else 0
    copies = 1 if euclidean or not (ppr or adjacency.directed) else 2
    wanted: dict[str, tuple[type, tuple[int, ...] | None]] = {
        "records": (np.float32, (n, 32 + copies * dim)),
        "near_ids": (np.int32, (n, near)),
        "near_values": (np.float32, (n, near, 1 if ppr else 2)),
        "edge_values": (
            np.float32,
            (len(adjacency.indices) if near else 0, 1 + (adjacency.directed and not ppr)),
        ),
        "table": (np.float64, None),
        "members": (np.int32, None),
        "branches": (np.float64, (n if near and not (ppr or adjacency.directed) else 0, 5)),
        "landmarks": (np.int32, None),
    }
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
