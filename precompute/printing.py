"""What the commands print when they are done: a verdict, what to try next, then the figures."""

from __future__ import annotations

import os
import shlex
from typing import TYPE_CHECKING, Any

from leoindex.figures import MEASURES, accuracy_warning, bands, factor, percent, weaknesses
from leoindex.summary import accuracy_lines, describe, describe_accuracy, info_lines, wrapped
from serve.output import Format, printable, write_facts

if TYPE_CHECKING:
    from leoindex import Index

CLOSE = 1e-3  # an index whose every band errs by less is called exact, to that tolerance


def verdict(accuracy: dict[str, Any]) -> str:
    found = bands(accuracy)
    if not found:
        return "Its accuracy was not measured by distance."
    if weak := weaknesses(accuracy):
        return f"It is poor for some queries, such as {weak[0][0]}. See the warning below."
    if max(band.p90 - (band.measure == "ppr") for band in found) < CLOSE:
        return f"It is all but exact: at every distance, nine values in ten are within {CLOSE:.1%}."
    limits = []
    if times := [band for band in found if band.measure != "ppr"]:
        names = " and ".join(name for name in MEASURES if any(band.measure == name for band in times))
        limits.append(f"{percent(max(band.p90 for band in times))} for {names} time")
    if ppr := [band.p90 for band in found if band.measure == "ppr"]:
        limits.append(f"{factor(max(ppr))} for PPR")
    return f"At its worst distance, nine values in ten are within {', and '.join(limits)}."


def next_command(index: Index, path: str) -> str:
    """A query that has an answer: about the node with the most edges."""
    import numpy as np

    from leoindex.online.index import router_of

    label = index.nodes[int(np.diff(router_of(index).edges().indptr).argmax())]
    node = str(label) if str(label).isprintable() and len(str(label)) <= 40 else "NODE"
    measures = index.info["settings"]["measures"]
    words = ["leoindex", "top", *(() if "ppr" in measures else ("--measure", measures[0]))]
    words += ["--"] * (node.startswith("-") or path.startswith("-"))
    return shlex.join([*words, os.path.expanduser(path), node])


def _print(lines: list[str]) -> None:
    print("\n".join(map(printable, lines)))


def print_summary(index: Index, path: str, form: Format) -> None:
    info = index.info
    if form is not Format.table:
        write_facts([("index", path), *describe(info)], info, form)
        return
    opening = wrapped(f"The index is ready. {verdict(info['accuracy'])}")
    _print([*opening, f"Try: {next_command(index, path)}", "", *info_lines(info, [("index", path)])])


def print_accuracy(accuracy: dict[str, Any], form: Format) -> None:
    warning = accuracy_warning(accuracy)
    if form is not Format.table:
        write_facts(
            describe_accuracy(accuracy) + [("warning", warning or "")] * bool(warning), accuracy, form
        )
        return
    lines = accuracy_lines(accuracy) or ["There is nothing to measure."]
    _print([*lines, "", *wrapped(warning, "warning: ")] if warning else lines)
