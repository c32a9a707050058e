"""The `leoindex` command: queries from the shell."""

import pkgutil
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import leoindex
from leoindex.errors import InputError
from serve.empty import why_empty
from serve.guard import refuse_overwriting
from serve.links import links
from serve.nodes import NodeNames
from serve.options import (
    Choosing,
    DegreePower,
    Direction,
    FactsFormat,
    IndexPath,
    Measuring,
    OutputFormat,
    Restart,
    SeedFile,
    SeedWords,
    Solving,
)
from serve.output import Format, chosen_format, printable, write_facts, write_json, write_rows
from serve.reading import Reading, components, graph_facts, is_index, open_search, understood
from serve.shell import command, make_app, note, point_to, run

if TYPE_CHECKING:
    from leoindex import Ranking

app = make_app(
    "Ask how close nodes are by random walk, on an index or straight on a graph file. To make an index, "
    "run `precompute build GRAPH`."
)
point_to(app, "precompute", "build", "update", "factors", "evaluate", "train-links", "evaluate-links")


@command(app)
def info(
    index: IndexPath,
    *,
    verify: Annotated[bool, Option("--verify", help="Read the whole index and check its checksums.")] = False,
    form: FactsFormat = Format.table,
    reading: Reading,
) -> None:
    """Describe an index, or say how a graph file is understood."""
    if is_index(index, reading):
        from leoindex.summary import describe, info_lines

        facts = leoindex.load(index, verify=verify).info
        if verify:
            note("every checksum matches")
        if form is Format.table:
            print("\n".join(map(printable, info_lines(facts, []))))
        else:
            write_facts(describe(facts), facts, form)
    elif verify:
        raise InputError(f"--verify checks an index, but {index} is a graph")
    else:
        graph = reading.read(index)
        facts = graph_facts(graph)
        write_facts([("graph", understood(graph)), ("components", components(facts))], facts, form)


@command(app)
def pair(
    index: IndexPath,
    ends: Annotated[list[str] | None, Argument(metavar="U V", help="The source and the target.")] = None,
    *,
    file: Annotated[
        str | None, Option(metavar="FILE", help="Pairs, one a line.  [default: standard input, without U V]")
    ] = None,
    measuring: Measuring,
    solving: Solving,
    form: OutputFormat = None,
    reading: Reading,
) -> None:
    """The measure from U to V, or of many pairs."""
    if ends and file is not None:
        raise InputError("give either two nodes or --file, not both")
    if ends and len(ends) != 2:
        raise InputError(f"a pair is two nodes, not {len(ends)}: {ends}")
    if not ends and file is None:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("give two nodes, or pairs with --file or on standard input")
        file = "-"
    search = open_search(index, reading, file)
    nodes = NodeNames.of(search)
    sources, targets = ([nodes.one(end)] for end in ends or []) if file is None else nodes.pairs(file)
    if not sources:
        raise InputError(f"there are no pairs in {'standard input' if file == '-' else file}")
    values = search.pairs(sources, targets, **measuring.keywords(), **solving.keywords())
    write_rows(
        ("source", "target", "score"), zip(sources, targets, values.tolist(), strict=True), form, labels=2
    )


@command(app)
def top(
    index: IndexPath,
    words: SeedWords = None,
    *,
    k: Annotated[int, Option("-k", metavar="N", help="How many nodes.")] = 10,
    file: SeedFile = None,
    each: Annotated[
        bool, Option("--each", help="One ranking for each seed; with no seeds, for every node.")
    ] = False,
    at_least: Annotated[
        int | None, Option(metavar="N", help="ppr: rank by closeness to at least N of the seeds.")
    ] = None,
    measuring: Measuring,
    solving: Solving,
    choosing: Choosing,
    form: OutputFormat = None,
    reading: Reading,
) -> None:
    """The nodes closest to the seeds."""
    search = open_search(index, reading, file, choosing.among, choosing.exclude_file)
    nodes = NodeNames.of(search)
    options = {"at_least": at_least, **measuring.keywords(), **solving.keywords(), **choosing.keywords(nodes)}
    options = {name: value for name, value in options.items() if value is not None}  # keeps the short path
    if not each:
        seeds = _weighted(nodes, words, file)
        ranking = search.top_k(seeds, k, **options)
        if not ranking.nodes:
            note(f"no node qualifies: {why_empty(search, seeds, options)}")
        write_rows(_header([ranking]), _rows(ranking), form)
        return
    sources = _unweighted(nodes, words, file, "--each") if words or file is not None else list(search.nodes)
    rankings = search.top_k_batch(sources, k, **options)
    if empty := [source for source, ranking in zip(sources, rankings, strict=True) if not ranking.nodes]:
        why = why_empty(search, {empty[0]: 1.0}, options)
        note(f"no node qualifies for {len(empty):,} of {len(sources):,} seeds; for {empty[0]!r}, {why}")
    rows = (
        (source, *row) for source, ranking in zip(sources, rankings, strict=True) for row in _rows(ranking)
    )
    write_rows(("source", *_header(rankings)), rows, form, labels=2)


@command(app)
def above(
    index: IndexPath,
    words: SeedWords = None,
    *,
    threshold: Annotated[float, Option("--threshold", "-t", metavar="X", help="The PPR to exceed.")],
    file: SeedFile = None,
    solving: Solving,
    choosing: Choosing,
    form: OutputFormat = None,
    reading: Reading,
) -> None:
    """The nodes whose PPR from the seeds exceeds a threshold."""
    search = open_search(index, reading, file, choosing.among, choosing.exclude_file)
    nodes = NodeNames.of(search)
    seeds, options = _weighted(nodes, words, file), solving.keywords() | choosing.keywords(nodes)
    ranking = search.above(seeds, threshold, **options)
    if not ranking.nodes:
        with warnings.catch_warnings(action="ignore"):  # any warning has been given once
            best = search.top_k(seeds, 1, **options)
        why = f"the highest score is {best.scores[0]:.3g}; lower --threshold" if best.nodes else None
        note(f"no node qualifies: {why or why_empty(search, seeds, options)}")
    write_rows(_header([ranking]), _rows(ranking), form)


@command(app)
def scores(
    index: IndexPath,
    words: SeedWords = None,
    *,
    file: SeedFile = None,
    direction: Direction = "from",
    degree_power: DegreePower = 0,
    measuring: Measuring,
    solving: Solving,
    form: OutputFormat = None,
    reading: Reading,
) -> None:
    """The score of every node, in node order."""
    search = open_search(index, reading, file)
    source = _weighted(NodeNames.of(search), words, file)
    options = measuring.keywords() | solving.keywords()
    values = search.scores(source, direction=direction, degree_power=degree_power, **options)
    write_rows(("node", "score"), zip(search.nodes, values.tolist(), strict=True), form)


@command(app)
def connect(
    index: IndexPath,
    words: Annotated[list[str] | None, Argument(metavar="NODE", help="The nodes to join.")] = None,
    *,
    file: Annotated[str | None, Option(metavar="FILE", help="More nodes, one a line (- for stdin).")] = None,
    budget: Annotated[int, Option(metavar="N", help="The most nodes, those given included.")] = 20,
    at_least: Annotated[
        int | None, Option(metavar="N", help="Favour nodes close to N of those given.  [default: all]")
    ] = None,
    restart: Restart = None,
    graphml: Annotated[str | None, Option(metavar="FILE", help="Also write the subgraph as GraphML.")] = None,
    form: OutputFormat = None,
    reading: Reading,
) -> None:
    """The center-piece subgraph that joins some nodes."""
    if graphml is not None:
        refuse_overwriting("--graphml", graphml, index, file)
    search = open_search(index, reading, file)
    sources = list(dict.fromkeys(_unweighted(NodeNames.of(search), words, file, "connect")))
    piece = search.center_piece(sources, budget=budget, at_least=at_least, restart=restart)
    if graphml is not None:
        piece.write_graphml(graphml)
    nodes = list(zip(piece.nodes, piece.scores.tolist(), strict=True))
    header = ("source", "target", "weight")
    if form is Format.json:
        listed = [{"node": node, "score": score, "is_source": node in sources} for node, score in nodes]
        edges = [dict(zip(header, edge, strict=True)) for edge in piece.edges]
        write_json({"directed": piece.directed, "nodes": listed, "edges": edges})
        return
    if chosen_format(form) is Format.table:
        write_rows(("node", "score"), nodes, form)
        print()
    write_rows(header, piece.edges, form, labels=2)


command(app)(links)


@command(app)
def warm() -> None:
    """Compile every kernel now, so that no later query or build waits for it."""
    pkgutil.resolve_name("leoindex.offline.warm:warm")(
        note
    )  # it runs builds, which no other command here loads


def _seeds(nodes: NodeNames, words: list[str] | None, file: str | None) -> list[tuple[Any, float | None]]:
    seeds = nodes.seeds(words or [], file)
    if not seeds:
        raise InputError(
            "name at least one node" + (", or give --file" if file is None else f": {file} has none")
        )
    return seeds


def _weighted(nodes: NodeNames, words: list[str] | None, file: str | None) -> dict[Any, float]:
    weights: dict[Any, float] = {}
    for label, weight in _seeds(nodes, words, file):
        weights[label] = weights.get(label, 0.0) + (1.0 if weight is None else weight)
    return weights


def _unweighted(nodes: NodeNames, words: list[str] | None, file: str | None, user: str) -> list[Any]:
    seeds = _seeds(nodes, words, file)
    for label, weight in seeds:
        if weight is not None:
            raise InputError(f"{user} takes no weights, but node {label!r} has one")
    return [label for label, _ in seeds]


def _header(rankings: Sequence["Ranking"]) -> tuple[str, ...]:
    return ("node", "score", "lower", "upper") if rankings[0].lower is not None else ("node", "score")


def _rows(ranking: "Ranking") -> Iterator[tuple[Any, ...]]:
    columns = [column for column in (ranking.scores, ranking.lower, ranking.upper) if column is not None]
    return zip(ranking.nodes, *(column.tolist() for column in columns), strict=True)


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a query has nothing to tidy, so Ctrl-C need not wait
    run(app, "leoindex")
