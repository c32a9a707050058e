"""A component's stored hitting times after a change: each is shifted, and some lists are chosen again."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from leoindex.indexed import pair_kernels
from leoindex.indexed import records as r
from leoindex.indexed.local_times import solved_region
from leoindex.numerics.top_k import smallest
from leoindex.offline.runner import Runner
from leoindex.updating.batches import batches, holding
from leoindex.updating.carried import Carried
from leoindex.updating.low_rank import TimesShift
from leoindex.updating.times_kernels import SolvedNodes, choose_list, shift_times

REGION = 400  # nodes around a node whose list is chosen again, for which the times to it are solved
LOWEST = 128  # the nodes of least height, which are candidates for every list

# For each of a batch of nodes in turn: some others, and the times from them.
_Offers = Callable[[np.ndarray, np.ndarray], Iterator[tuple[np.ndarray, np.ndarray]]]


def shift_stored(measure: Carried, shift: TimesShift, nodes: np.ndarray, runner: Runner) -> np.ndarray:
    """Returns for each of `nodes` how many places its list alone fills in every ranking."""
    new, column = measure.change.new, np.full(measure.change.new.n, -1, np.int32)
    column[shift.solved] = np.arange(len(shift.solved))
    solved = SolvedNodes(shift.solved, column, measure.newcomers[shift.solved])
    arrays = measure.arrays
    stored = (
        arrays["edge_values"],
        arrays["near_ids"],
        arrays["near_values"],
        measure.records,
        arrays["heights"],
    )

    def shift_batch(batch: np.ndarray) -> np.ndarray:  # it writes its own rows, and reads no others
        greens = np.ascontiguousarray(shift.columns[batch], float)
        return shift_times(shift.terms, solved, new.indptr, new.indices, *stored, batch, greens)

    return np.concatenate(
        list(runner.map("Shifting the stored times", shift_batch, (), batches(nodes, 2048)))
    )


def _chosen(measure: Carried, offers: _Offers, size: int, batch: np.ndarray) -> tuple[np.ndarray, ...]:
    new, heights, width = measure.change.new, measure.arrays["heights"], measure.arrays["near_ids"].shape[1]
    ids, values = np.empty((len(batch), width), np.int32), np.empty((len(batch), width, 2), np.float32)
    floors, slots = np.empty((len(batch), 3)), np.full(new.n, -1, np.int32)
    for row, (node, offered) in enumerate(zip(batch, offers(batch, slots), strict=True)):
        choose_list(
            node, new.neighbors(node), *offered, heights, size, slots, ids[row], values[row], floors[row]
        )
    return ids, values, floors


def _choose(measure: Carried, offers: _Offers, size: int, tasks: list[np.ndarray], runner: Runner) -> None:
    """No list is written until all are chosen, since choosing one reads the others."""
    results = list(runner.map("Finding near hitting times", _chosen, (measure, offers, size), tasks))
    for batch, (ids, values, floors) in zip(tasks, results, strict=True):
        measure.arrays["near_ids"][batch], measure.arrays["near_values"][batch] = ids, values
        measure.records[batch, r.FLOOR : r.FLOOR + 3] = floors


def choose_exactly(measure: Carried, shift: TimesShift, nodes: np.ndarray, runner: Runner) -> None:
    """The lists of the nodes that were solved for, from all the `nodes` of their component."""

    def offers(batch: np.ndarray, _: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        first = int(np.argmax(shift.solved == batch[0]))
        columns = np.ascontiguousarray(shift.columns[:, first : first + len(batch)]).T.copy()
        for node, column in zip(batch, columns, strict=True):
            yield nodes, np.subtract(measure.arrays["heights"][node], column.take(nodes), dtype=float)

    _choose(measure, offers, len(nodes), batches(shift.solved, 8), runner)


def choose_locally(
    measure: Carried, shift: TimesShift, nodes: np.ndarray, due: np.ndarray, runner: Runner
) -> None:
    """The lists of `due`, from a solve around each and from what the index gives beyond that."""
    new, heights, ids = measure.change.new, measure.arrays["heights"], measure.arrays["near_ids"]
    layout, lowest = measure.layout(measure.arrays, new), nodes[smallest(heights[nodes], LOWEST)]

    def offers(batch: np.ndarray, slots: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for node in batch.tolist():
            around, times, change = solved_region(layout.address, new, node, min(REGION, new.n), slots)
            times[: len(change)] += change
            more = np.concatenate([ids[node][ids[node] >= 0], lowest])
            beyond = np.empty(len(more))
            pair_kernels.many(layout.address, False, more, np.full(len(more), node), beyond)
            solved = np.subtract(heights[node], shift.columns[node], dtype=float)
            yield np.concatenate([shift.solved, around, more]), np.concatenate([solved, times, beyond])

    _choose(measure, offers, len(nodes), batches(due, 64), runner)


def reconcile_with(measure: Carried, chosen: np.ndarray) -> None:
    """As in a build, a pair's two lists hold the time that its target stores. A shift keeps them alike."""
    ids, values = measure.arrays["near_ids"], measure.arrays["near_values"]
    involved = holding(ids, chosen)
    involved[chosen] = ids[chosen] >= 0
    sources, slots = (np.array(each) for each in np.nonzero(involved))
    layout, times = measure.layout(measure.arrays, measure.change.new), np.empty(len(sources))
    pair_kernels.many(layout.address, False, sources, ids[sources, slots].astype(np.int64), times)
    values[sources, slots, r.FROM] = np.where(np.isfinite(times), times, values[sources, slots, r.FROM])
