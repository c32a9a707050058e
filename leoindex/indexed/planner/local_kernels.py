"""A ranking from a small push, which goes only as far as the wanted nodes need."""

from __future__ import annotations

import numpy as np

from leoindex.indexed.planner.cells import (
    Wanted,
    Workspace,
    clear,
    count_allowed,
)
from leoindex.indexed.planner.course import Pathways
from leoindex.indexed.planner.finish_kernels import Effort, finish
from leoindex.indexed.planner.push_kernels import PUSH_COST, is_closed, push, sow, standing
from leoindex.jit import lean_kernel

MOST_GUESSED = 0.045  # of a score, before the push goes on
RANKED = 150  # edge visits for each node of a ranking, on an undirected graph
LEAST_WORK = 8000  # edge visits that cost about as much as the call itself


@lean_kernel
def _crowding(keys: np.ndarray) -> float:
    """How much closer the last scores lie than those that fall as 1 / rank. Exact ties do not count."""
    k = len(keys)
    place = max(k - max(k // 4, 4), 1)
    fall = np.log(keys[place - 1] / keys[k - 1])
    return float(min(np.log(k / place) / fall, 8.0)) if fall > 1e-5 else 1.0


@lean_kernel
def pushed_top(
    address: int,
    pathways: Pathways,
    space: Workspace,
    seeds: np.ndarray,
    masses: np.ndarray,
    wanted: Wanted,
    effort: Effort,
    ids: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Rank into `ids` and `keys`, which are minus the scores. Returns how many, or -1 if over budget."""
    indptr, least_work = pathways.onward.indptr, 0
    stride = 1 + len(seeds) // 256
    for place in range(
        0, len(seeds) if len(seeds) > 64 else 0, stride
    ):  # a seed costs as much as some forty pushes
        least_work += 40 * stride * (indptr[seeds[place] + 1] - indptr[seeds[place]] + PUSH_COST)
    k = min(wanted.k, count_allowed(wanted, len(space.cells)))
    if k == 0 or least_work > effort.budget:
        return -1 if k else 0
    count, threshold = len(seeds), sow(space, seeds, masses)
    finest, step = 1e-18 * threshold, 4.0
    # Many seeds' small residuals add up at hubs, and more so where walks cannot turn back.
    precision = effort.precision / (1 if len(seeds) <= 16 else 4 if len(pathways.source) else 2)
    work, found, retries, first = 0, -1, 0, precision
    while threshold > finest:
        threshold /= step
        count, spent = push(pathways.onward, space, count, effort.restart, threshold, effort.budget - work)
        work += spent + count // 2
        if work >= effort.budget:
            break
        bar = threshold / precision
        if is_closed(space, count):
            k = min(k, standing(space, count, wanted, effort.restart, 0.0))
        over = standing(space, count, wanted, effort.restart, bar)
        if (over >= k or bar <= wanted.least) and (work >= LEAST_WORK or threshold <= finest):
            bar = max(bar, wanted.least)
            found, passed_over, guessed = finish(
                address, pathways, space, count, seeds, masses, wanted, effort, bar, ids, keys
            )
            # The threshold must be lower where scores lie close, or finishing has changed or guessed much.
            step = precision / first * _crowding(keys[:found]) if found == wanted.k else 1.0
            step = max(step, 2.5 if passed_over > (0.1 if effort.by_lists else 0.06) * k else 1.0)
            step = max(step, 4.0 if guessed > MOST_GUESSED and not retries else 1.0)
            if step < 2 or retries == 3 or threshold <= finest:
                break
            found, retries, precision = -1, retries + 1, precision / step
            if 1.3 * work * step > effort.budget:  # the finer push and its finish would cost more than sweeps
                break
        else:
            # Work, and the number of nodes over the bar, both grow about as the threshold falls.
            short = min((k + 1) / (over + 1), bar / max(wanted.least, 1e-300))
            wide = (
                not (len(pathways.source) or wanted.least)
                and work > LEAST_WORK
                and RANKED * k > effort.budget
            )
            if wide or work * min(short, 8.0) > effort.budget:
                break
            step = min(max(1.1 * short**0.8, 1.25, LEAST_WORK / (work + 1)), 4.0)
    clear(space, count)
    return found
