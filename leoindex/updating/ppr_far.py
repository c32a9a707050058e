"""PPR beyond the lists, after a change."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.offline.near.flow import Flow
from leoindex.updating.carried import Carried
from leoindex.updating.far_field import LEAST, blend, mend_side, steps_from

NOTICED = 0.02  # a change in a node's mass or popularity that is worth following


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


def mend_far(measure: Carried, flow: Flow, outward: np.ndarray, inward: np.ndarray) -> None:
    """`outward` and `inward` are the nodes whose lists moved, most moved first."""
    change, records, dim = measure.change, measure.records, measure.old.facts["dim"]
    before, weight = _weights(measure, flow.target)
    mass = change.carried(measure.old.arrays["mass"], 1)
    as_source = np.maximum(change.moved, _apart(mass, flow.source))
    as_target = _apart(before, weight) if change.new.directed else change.moved
    as_source, as_target = (
        np.maximum(each, measure.newcomers) * measure.embedded for each in (as_source, as_target)
    )
    sources, targets = np.flatnonzero(as_source), np.flatnonzero(as_target)
    records[sources, r.OUT_OFFSET] += np.log(flow.source[sources] / mass[sources])
    records[targets, r.IN_OFFSET] -= np.log(weight[targets] / before[targets])
    columns = np.r_[r.OUT_OFFSET, r.HEADER : r.HEADER + dim]
    blend(measure, sources, as_source[sources], steps_from(flow.push, sources), columns, -np.log(flow.source))
    columns = np.r_[r.IN_OFFSET, r.HEADER + dim : r.HEADER + 2 * dim]
    blend(
        measure, targets, as_target[targets], steps_from(flow.pull, targets, weight), columns, np.log(weight)
    )
    if "points" not in measure.arrays:
        return

    records[sources, r.PPR_OUT], records[targets, r.PPR_IN] = (
        flow.restart / flow.source[sources],
        weight[targets],
    )
    growth = np.where(as_target > 0, weight / before, 1)
    for side, listed in enumerate([outward, inward][: 1 + change.new.directed]):
        nodes = np.append(listed, np.setdiff1d(targets, listed))
        steps = steps_from(flow.pull, nodes, weight) if side else steps_from(flow.push, nodes)
        mend_side(measure, side, nodes, steps, weight, growth[nodes])
