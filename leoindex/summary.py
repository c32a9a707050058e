"""An index's `info` in words."""

from __future__ import annotations

from typing import Any, NamedTuple


class Figure(NamedTuple):
    title: str
    poor: float  # an error above this is poor, as is a recall below it


FIGURES = {
    "hitting_error": Figure("hitting time, random pairs, p90 error", 0.1),
    "commute_error": Figure("commute time, random pairs, p90 error", 0.1),
    "adjacent_error": Figure("hitting time, adjacent pairs, p90 error", 0.2),
    "hitting_from_recall": Figure("hitting time from, recall@10", 0.8),
    "hitting_to_recall": Figure("hitting time to, recall@10", 0.8),
    "commute_recall": Figure("commute time, recall@10", 0.8),
    "ppr_recall": Figure("PPR, recall@10", 0.85),
    "ppr_top_error": Figure("PPR, those ten values, p90 error", 0.2),
    "ppr_factor": Figure("PPR, random pairs, median factor", 2.0),
}


def readable_size(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def poor_figures(accuracy: dict[str, Any]) -> list[str]:
    poor = []
    for name, (title, limit) in FIGURES.items():
        if name in accuracy:
            value = accuracy[name]["index"]
            if not (value >= limit if name.endswith("recall") else value <= limit):
                poor.append(f"{title} {value:.3g}")
    return poor


def describe_accuracy(accuracy: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [
        (figure.title, f"{accuracy[name]['index']:.3g}  (degree only: {accuracy[name]['degree_only']:.3g})")
        for name, figure in FIGURES.items()
        if name in accuracy
    ]
    return (
        [("accuracy", f"against exact values from {accuracy['samples']} random nodes"), *rows] if rows else []
    )


def describe(info: dict[str, Any]) -> list[tuple[str, str]]:
    graph, settings, sizes = info["graph"], info["settings"], info["sizes"]
    kind = f"{'' if graph['directed'] else 'un'}directed, {'' if graph['weighted'] else 'un'}weighted"
    components = f"{graph['components']:,} component{'s' * (graph['components'] != 1)}"
    parts = ", ".join(f"{name} {readable_size(size)}" for name, size in sizes.items())
    stages = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in info["seconds"].items())
    rows = [
        ("graph", f"{graph['nodes']:,} nodes, {graph['edges']:,} edges, {kind}, {components}"),
        ("measures", f"{', '.join(settings['measures'])}; restart {settings['restart']}"),
        ("model", f"{settings['model']}, {settings['dim']} dimensions, near lists of {settings['near']}"),
    ]
    if "truth" in info:
        rows.append(("truth", f"{info['truth']['method']}: {info['truth']['reason']}"))
    rows += info["factors"].items()
    rows += [(name, f"left out: {reason}") for name, reason in info["factors_left_out"].items()]
    if "links" in info:
        rows.append(("links", info["links"]))
    rows += [("size", f"{readable_size(sum(sizes.values()))} ({parts})")]
    rows += [("build time", f"{sum(info['seconds'].values()):.1f} s ({stages})")]
    return rows + describe_accuracy(info["accuracy"]) + [("warning", text) for text in info["warnings"]]
