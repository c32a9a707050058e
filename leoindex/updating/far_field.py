"""What lies beyond a node's list follows from its neighbours: its coordinates and its meeting points."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from leoindex.indexed.meeting.offline.points import for_side, mend_points
from leoindex.numerics.sparse_rows import Rows
from leoindex.updating.carried import Carried, ranges

PASSES = 6
LEAST = 1e-30


def steps_from(steps: Rows, nodes: np.ndarray, weight: np.ndarray | None = None) -> Any:
    """The steps from some nodes, in a SciPy array. With `weight`, those of the walk backwards in time."""
    counts = steps.indptr[nodes + 1] - steps.indptr[nodes]
    edges = ranges(steps.indptr[nodes], counts)
    chances, others = steps.values[edges].astype(float), steps.indices[edges]
    if weight is not None:
        chances = (chances * weight[others] / np.repeat(weight[nodes], counts)).clip(max=1)
    return csr_array((chances, others, np.append(0, np.cumsum(counts))), (len(nodes), len(steps.indptr) - 1))


def blend(
    measure: Carried, nodes: np.ndarray, shares: np.ndarray, steps: Any, columns: np.ndarray, lift: np.ndarray
) -> None:
    """Move one side's height (plus `lift`) and coordinates by `shares` towards where the `steps` lead."""
    around = np.union1d(nodes, steps.indices)
    values, own = measure.records[np.ix_(around, columns)].astype(float), around.searchsorted(nodes)
    values[:, 0] += lift[around]
    for group in np.unique(measure.group[nodes[measure.newcomers[nodes]]]):  # these start as a usual node
        usual = np.flatnonzero((measure.group == group) & ~measure.newcomers)
        usual = usual[:: 1 + len(usual) // 256]
        sample = measure.records[np.ix_(usual, columns)].astype(float)
        sample[:, 0] += lift[usual]
        values[measure.newcomers[around] & (measure.group[around] == group)] = np.median(sample, axis=0)
    steps, totals = steps[:, around], steps.sum(axis=1).clip(LEAST)
    start, shares = values[own], (shares * (totals > LEAST))[:, None]
    for _ in range(PASSES):
        mean = steps @ values / totals[:, None]
        mean[:, 0] -= np.log(totals)
        values[own] = start + shares * (mean - start)
    values[:, 0] -= lift[around]
    measure.records[np.ix_(nodes, columns)] = values[own]
    measure.written[nodes] = True


def mend_side(
    measure: Carried, side: int, nodes: np.ndarray, steps: Any, weight: np.ndarray, growth: np.ndarray
) -> None:
    """The points of `nodes`, each of whose `weight` has grown by its `growth`. Format 1 has none."""
    if "points" not in measure.arrays:
        return
    # Newcomers rank below all others, and the better visited of them first.
    newcomers, numbers = np.flatnonzero(measure.newcomers), np.full(len(weight), -1)
    first = measure.old.facts.get("points", measure.change.old.n)
    numbers[newcomers[np.argsort(-weight[newcomers], kind="stable")]] = first + np.arange(len(newcomers))
    measure.facts["points"] = first + len(newcomers)
    words, bits = measure.arrays["points"], int(measure.arrays["point_bits"][0])
    lopsided = side if measure.change.new.directed else None  # directed times are never patched
    weight, growth = for_side(weight[nodes], lopsided), for_side(growth, lopsided)
    mend_points(words, side, bits, nodes, steps, numbers[nodes], weight, growth)
    measure.written[nodes] = True
