"""The `precompute update` command."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import leoindex
from leoindex.errors import InputError
from leoindex.summary import describe_update
from precompute.options import IndexFolder, Running
from serve.nodes import NodeNames
from serve.options import FactsFormat
from serve.output import Format, write_facts
from serve.reading import Reading
from serve.shell import note

if TYPE_CHECKING:
    from leoindex import Graph


def _file(meaning: str) -> Any:
    return Option(metavar="FILE", help=meaning)


def _edges(path: str | None, reading: Reading, graph: "Graph") -> "Graph | None":
    from leoindex.updating.inputs import spelled_as

    if path is None:
        return None
    repeats = reading.count_repeats or graph.weighted
    return spelled_as(graph, replace(reading, directed=graph.directed, count_repeats=repeats).read(path))


def update(
    index: IndexFolder,
    *,
    add: Annotated[str | None, _file("Edges to add, or to add weight to. They may bring new nodes.")] = None,
    remove: Annotated[str | None, _file("Edges to remove, before any is added.")] = None,
    remove_nodes: Annotated[str | None, _file("Nodes to remove with their edges, one a line.")] = None,
    reading: Reading,
    running: Running,
    form: FactsFormat = Format.table,
) -> None:
    """Change an index's graph without building it again."""
    from leoindex.offline.options import Options
    from leoindex.online.index import router_of
    from leoindex.updating.inputs import listed_nodes
    from leoindex.updating.run import run_update
    from precompute.progress import watching

    if add is None and remove is None and remove_nodes is None:
        raise InputError("name a change: --add, --remove or --remove-nodes")
    if [add, remove, remove_nodes].count("-") > 1:
        raise InputError("standard input (-) can supply only one of --add, --remove and --remove-nodes")
    options, opened = Options.checked(**asdict(running)), leoindex.load(index)
    graph = router_of(opened).graph
    if reading.largest_component or reading.directed not in (None, graph.directed):
        raise InputError(
            "an update cannot change the graph's direction or cut it to a component: build again"
        )
    edges = _edges(add, reading, graph), _edges(remove, replace(reading, weight="none"), graph)
    nodes = None if remove_nodes is None else NodeNames.of(opened).listed(remove_nodes)
    with watching() as observer:
        updated, notices = run_update(opened, *edges, listed_nodes(nodes, graph), options, observer)
    for text in notices:
        note(f"warning: {text}")
    rows = [("update", "nothing changed")] if updated is opened else describe_update(updated.info)
    write_facts([("index", index), *rows], updated.info, form)
