"""The options that the `precompute` commands share."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

IndexFolder = Annotated[str, Argument(metavar="INDEX", help="The index's folder.")]


def number(meaning: str) -> Any:
    return Option(metavar="N", help=meaning)


@dataclass(frozen=True)
class Modelling:
    measures: Annotated[
        str | None, Option(metavar="LIST", help="Some of hitting,commute,ppr.  [default: all]")
    ] = None
    model: Annotated[
        str | None,
        Option(
            metavar="leo-sq|leo|orion",
            help="The embedding; naming one turns separator trees off.  [default: leo-sq]",
        ),
    ] = None
    truth: Annotated[
        str | None,
        Option(metavar="auto|walks|solve", help="The source of the embedding's truth.  [default: auto]"),
    ] = None
    dim: Annotated[int | None, number("Coordinates a node.  [default: 16, or 32 with no meeting points]")] = (
        None
    )
    landmarks: Annotated[
        int | None, number("Nodes that the embedding is fitted against.  [default: as needed]")
    ] = None
    near: Annotated[int | None, number("Accurate values stored a node; 0 for none.  [default: 56]")] = None
    restart: Annotated[
        float | None, Option(metavar="P", help="PPR's chance of a restart at each step.  [default: 0.15]")
    ] = None
    seed: Annotated[int | None, number("The random seed.  [default: 0]")] = None


@dataclass(frozen=True)
class Factoring:
    tong_block: Annotated[int | None, number("tong: nodes a block.")] = None
    tong_rank: Annotated[int | None, number("tong: the rank kept of the edges between blocks.")] = None


@dataclass(frozen=True)
class Running:
    threads: Annotated[int | None, number("Threads to use.  [default: every core]")] = None
    memory: Annotated[
        str | None, Option(metavar="SIZE", help="The memory budget, such as 8G.  [default: the machine's]")
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to work on.")] = None
