"""The `precompute` commands for link prediction: train-links and evaluate-links."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from precompute.options import IndexFolder, Modelling, Running
from serve.options import FactsFormat
from serve.output import Format, write_facts, write_json, write_rows
from serve.reading import Reading, understood
from serve.shell import note

COLUMNS = ("predictor", "method", "recall_at_10", "recall_error", "auc", "top_pairs")


def train_links(
    index: IndexFolder,
    *,
    seed: Annotated[int | None, Option(metavar="N", help="The random seed.  [default: 0]")] = None,
    running: Running,
    form: FactsFormat = Format.table,
) -> None:
    """Train the link predictor and store it with an index."""
    from leoindex.linking import doubt, run_training
    from leoindex.offline.options import Options
    from precompute.progress import watching

    options = Options.checked(seed=seed, **asdict(running))
    with watching() as observer:
        trained = run_training(index, options, observer)
    if text := doubt(trained):
        note(f"warning: {text}")
    write_facts([("index", index), ("links", trained.info["links"])], trained.info, form)


def evaluate_links(
    graph: Annotated[str, Argument(metavar="GRAPH", help="A graph file, or - for standard input.")],
    *,
    protocol: Annotated[
        str,
        Option(
            metavar="leo|sarkar",
            help="leo: any node is a candidate. sarkar: those within 5 hops; adds truncated times.",
        ),
    ] = "leo",
    hide: Annotated[
        float | None,
        Option(metavar="SHARE", help="The share of edges to hide.  [default: 0.1 for leo, 0.3 for sarkar]"),
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="Nodes with a hidden edge to test.")] = 1000,
    learned: Annotated[
        bool, Option("--learned/--no-learned", help="Test the learned predictor, for a second build.")
    ] = True,
    reading: Reading,
    embedding: Modelling,
    running: Running,
    form: FactsFormat = Format.table,
) -> None:
    """Compare link predictors on hidden edges."""
    from leoindex import linking
    from leoindex.evaluation.links import Trial
    from leoindex.offline.options import Options
    from precompute.progress import watching

    options = Options.checked(**asdict(embedding), **asdict(running))
    trial = Trial.checked(protocol, hide, samples, learned)
    with watching() as observer:
        observer.begin(f"Reading {'standard input' if graph == '-' else graph}")
        read = reading.read(graph)
        note(understood(read))
        measured = linking.evaluate_links(read, trial, options, observer)
    if form is Format.json:
        write_json(measured)
        return
    note(f"tested {measured['samples']:,} nodes that each lost an edge")
    rows = [[row[name] for name in COLUMNS] for row in measured["results"]]
    if form is Format.table:
        rows = [[*row[:2], *(round(value, 3) for value in row[2:])] for row in rows]
    write_rows(COLUMNS, rows, form, labels=2)
