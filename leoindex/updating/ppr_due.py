"""Which lists of PPR are computed again after a change, which are patched, and which can wait."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.offline.near.flow import Flow
from leoindex.numerics.top_k import smallest
from leoindex.offline.runner import Runner
from leoindex.updating.carried import Carried, UnpatchableError, edges_of
from leoindex.updating.influence import cut_off, influence

# What a list's values may have drifted by, as a share of the best value that it leaves out. The strict one
# holds next to a changed node, and for as many others as make FEW_LISTS.
TOLERANCE, STRICT_TOLERANCE = 1.0, 0.1
FEW_LISTS = 2000
MOST_CHANGED = 0.05, 1000  # a share of the nodes, and some more: beyond that, a patch costs most of a build
RESIDUE = 0.05  # of what moved a list, after the term of low rank is added


class DueLists(NamedTuple):
    moved: np.ndarray  # the nodes that have drifted too far, most moved first
    computed: np.ndarray  # those near one changed node together
    patched: np.ndarray
    felt: Any  # see `influence`


def _felt(
    measure: Carried, flow: Flow, floors: np.ndarray, inward: bool, runner: Runner
) -> tuple[Any, np.ndarray]:
    """Also how far each node's values may have moved."""
    change = measure.change
    if inward:  # what leaves a changed node differs, and so does what passes the far end of a changed edge
        arriving = np.bincount(change.targets + 1, change.shares, change.new.n + 1)[1:]
        felt = influence(flow, (change.moved + arriving) * measure.embedded, floors, runner)
        return felt, felt.sum(axis=1)
    felt = influence(flow.reversed(), change.moved * measure.embedded, floors * flow.source, runner)
    return felt, felt.sum(axis=1) / flow.source


def _invalid(measure: Carried, floors: np.ndarray, inward: bool) -> np.ndarray:
    """Whether each node's list is wrong in what it holds, however little its values have moved."""
    change, name = measure.change, "source_ids" if inward else "near_ids"
    invalid = change.touched | measure.newcomers
    if name in measure.arrays:
        ids = measure.arrays[name]
        invalid |= measure.lost(name)
        whole = np.flatnonzero((floors == 0) & measure.embedded)  # these claim to leave out nothing
        invalid[whole] |= np.append(change.touched, False)[ids[whole]].any(axis=1)
        if change.new.directed:
            invalid |= cut_off(change, measure.arrays["reach"], ids, inward)
    return np.asarray(invalid)


def due_lists(measure: Carried, flow: Flow, inward: bool, runner: Runner) -> DueLists:
    """Also brings each node's drift up to date, as it will be once that work is done."""
    change, drift = measure.change, measure.arrays["drift"][:, int(inward)]
    changed = np.count_nonzero(change.touched & measure.embedded)
    if changed > MOST_CHANGED[0] * measure.embedded.sum() + MOST_CHANGED[1]:
        raise UnpatchableError(f"that costs little more than a patch around {changed:,} nodes")
    floors = measure.records[:, r.SOURCES_FLOOR if inward else r.FLOOR].astype(float)
    felt, fresh = _felt(measure, flow, floors, inward, runner)
    edges = change.new if inward else change.new.reverse
    overdue, limits = (drift + fresh) / floors.clip(1e-300), np.full(len(floors), TOLERANCE)
    limits[edges.indices[edges_of(edges, np.flatnonzero(change.touched))]] = STRICT_TOLERANCE
    drifting = np.flatnonzero(overdue > STRICT_TOLERANCE)
    most = drifting[smallest(-overdue[drifting], FEW_LISTS)]
    computed = _invalid(measure, floors, inward)
    computed[most] = True
    moved = np.flatnonzero((computed | (overdue > limits)) & measure.embedded)
    moved = moved[np.argsort(-(drift + fresh)[moved], kind="stable")]
    patched = (fresh > STRICT_TOLERANCE * floors) & measure.embedded
    patched &= not (change.new.directed or change.renumbers)
    drift += np.where(patched, RESIDUE * fresh, fresh)
    computed |= drift > np.where(patched, TOLERANCE, limits) * floors.clip(1e-300)
    drift[computed] = 0
    nodes = np.flatnonzero(computed & measure.embedded)
    nearest = felt[nodes].argmax(axis=1) if len(nodes) else nodes
    nodes = nodes[np.argsort(np.where(change.touched[nodes], nodes, nearest), kind="stable")]
    return DueLists(moved, nodes, np.flatnonzero(patched & ~computed), felt)
