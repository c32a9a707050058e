"""PPR beyond the lists: a changed node's coordinates and meeting points follow from its neighbours'."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from leoindex.indexed import records as r
from leoindex.indexed.budgeted_push import Flow
from leoindex.indexed.meeting.offline.points import mend_points
from leoindex.numerics.sparse_rows import Rows
from leoindex.updating.carried import Carried, ranges

PASSES = 6
NOTICED = 0.02  # a change in a node's mass or popularity that is worth following
LEAST = 1e-30


def _rows(steps: Rows, nodes: np.ndarray, weight: np.ndarray | None = None) -> Any:
    """The steps from some nodes, in a SciPy array. With `weight`, those of the walk backwards in time."""
    counts = steps.indptr[nodes + 1] - steps.indptr[nodes]
    edges = ranges(steps.indptr[nodes], counts)
    chances, others = steps.values[edges].astype(float), steps.indices[edges]
    if weight is not None:
        chances = (chances * weight[others] / np.repeat(weight[nodes], counts)).clip(max=1)
    return csr_array((chances, others, np.append(0, np.cumsum(counts))), (len(nodes), len(steps.indptr) - 1))


def _blend(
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


def _weights(measure: Carried, popularity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's popularity as its record has it, and as it is now, in the unit of its group's records."""
    if "points" in measure.arrays:
        before = measure.records[:, r.PPR_IN].astype(float)
    else:
        before = measure.change.carried(measure.old.arrays["popularity"])
    now = popularity.copy()
    for group in np.flatnonzero(np.bincount(measure.group[measure.embedded])):
        inside = measure.group == group
        if (known := inside & ~measure.newcomers & (before > 0) & (popularity > 0)).any():
            now[inside] *= np.median(before[known] / popularity[known])
    return before.clip(LEAST), now.clip(LEAST)


def _apart(before: np.ndarray, now: np.ndarray) -> np.ndarray:
    gap = 1 - np.minimum(before, now) / np.maximum(before, now)
    return np.asarray(gap * (gap > NOTICED))


def mend_far(measure: Carried, flow: Flow, outward: np.ndarray, inward: np.ndarray) -> dict[str, Any]:
    """`outward` and `inward` are the nodes whose lists moved, most moved first. Returns new facts."""
    change, records, dim = measure.change, measure.records, measure.old.facts["dim"]
    before, weight = _weights(measure, flow.target)
    mass = change.carried(measure.old.arrays["mass"], 1)
    as_source = np.maximum(change.moved, _apart(mass, flow.source))
    as_target = _apart(before, weight) if change.new.directed else change.moved
    as_source, as_target = (
        np.maximum(each, measure.newcomers) * measure.embedded for each in (as_source, as_target)
    )
    sources, targets = np.flatnonzero(as_source), np.flatnonzero(as_target)
    records[sources, r.OUT_HEIGHT] += np.log(flow.source[sources] / mass[sources])
    records[targets, r.IN_HEIGHT] -= np.log(weight[targets] / before[targets])
    columns = np.r_[r.OUT_HEIGHT, r.HEADER : r.HEADER + dim]
    _blend(measure, sources, as_source[sources], _rows(flow.push, sources), columns, -np.log(flow.source))
    columns = np.r_[r.IN_HEIGHT, r.HEADER + dim : r.HEADER + 2 * dim]
    _blend(measure, targets, as_target[targets], _rows(flow.pull, targets, weight), columns, np.log(weight))
    if "points" not in measure.arrays:
        return {}

    records[sources, r.PPR_OUT], records[targets, r.PPR_IN] = (
        flow.restart / flow.source[sources],
        weight[targets],
    )
    # Newcomers rank below all others, and the better visited of them first.
    first = measure.old.facts.get("points", change.old.n)
    newcomers = np.flatnonzero(measure.newcomers)
    numbers = np.full(change.new.n, -1)
    numbers[newcomers[np.argsort(-weight[newcomers], kind="stable")]] = first + np.arange(len(newcomers))
    growth = np.where(as_target > 0, weight / before, 1)
    bits = int(measure.arrays["point_bits"][0])
    for side, listed in enumerate([outward, inward][: 1 + change.new.directed]):
        nodes = np.append(listed, np.setdiff1d(targets, listed))
        steps = _rows(flow.pull, nodes, weight) if side else _rows(flow.push, nodes)
        mend_points(
            measure.arrays["points"], side, bits, nodes, steps, numbers[nodes], weight[nodes], growth[nodes]
        )
        measure.written[nodes] = True
    return {"points": first + len(newcomers)}
