"""An update from end to end: the change, each part brought in line with it, then publication."""

from __future__ import annotations

import time
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from leoindex.building import Location
from leoindex.errors import FileError, InputError, LeoIndexWarning
from leoindex.graph.graph import Graph
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer
from leoindex.offline.stages import runner_for
from leoindex.online.index import Index, load, router_of
from leoindex.store.draft import Draft
from leoindex.store.graph_part import graph_to_part
from leoindex.updating.change import apply
from leoindex.updating.inputs import listed_edges, listed_nodes
from leoindex.updating.revision import Revision


def update(
    path: Location | Index,
    *,
    add: Any = None,
    remove: Any = None,
    remove_nodes: Any = None,
    weight: str | int | bool | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
) -> Index:
    """Change the graph of the index at `path`, publish the result in one step, and open it.

    `add` and `remove` are edges: tuples, an array, a file's path, a frame, a matrix or a graph. Removals come
    first. An added edge may bring new nodes, and adds to the weight of one that is there. `weight` picks the
    weights of `add`, as for `build`. An index that is already open keeps its answers.

    `info["update"]` says what was done to each part. One that had to be built afresh or was dropped also
    gives a `LeoIndexWarning`.
    """
    running = Options.checked(threads=threads, memory=memory)
    index = load(path.path if isinstance(path, Index) else path)
    graph = router_of(index).graph
    edges = listed_edges("add", add, graph, weight), listed_edges("remove", remove, graph, False)
    index, notices = run_update(index, *edges, listed_nodes(remove_nodes, graph), running, Observer())
    for text in notices:
        warnings.warn(text, LeoIndexWarning, stacklevel=2)
    return index


def run_update(
    index: Index, add: Graph | None, remove: Graph | None, remove_nodes: np.ndarray, running: Options,
    observer: Observer,
) -> tuple[Index, list[str]]:  # fmt: skip
    """Returns the new index, and what the user should be warned of. Of `running`, only how to run counts."""
    began, router = time.perf_counter(), router_of(index)
    if running.scheduler is not None:
        raise InputError("an update runs on one machine: leave out the scheduler, or build again")
    options = replace(
        Options.checked(**router.stored.info["settings"]), threads=running.threads, memory=running.memory
    )
    observer.begin("Changing the graph")
    router.edges()
    change = apply(router.graph, add, remove, remove_nodes)
    if change.is_empty:
        return index, []
    graph = partial(graph_to_part, change.graph)
    with runner_for(options, observer) as runner, Draft(index.path, None, keep=router.stored) as draft:
        draft.part("graph", graph)
        revision = Revision(router.stored, change, options, draft, runner)
        revision.measures()
        revision.factors()
        revision.predictor()
        try:
            draft.publish(revision.described(time.perf_counter() - began))
        except FileError as error:
            if not router.stored.superseded():
                raise
            # It has taken effect, and an error would invite adding the same weights twice.
            revision.notices.append(f"the update is done, but may not outlast a power cut: {error.__cause__}")
        return load(index.path), revision.notices
