"""The report's charts, each as SVG. No text of the user's goes into one."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, NullLocator, PercentFormatter

from leoindex.figures import MEASURES, Band
from precompute.findings import Comparison, Heights, Latency, Recall

BLUE, ORANGE, GREEN, PURPLE, GREY = "#0b62a4", "#d9730d", "#1b8a6b", "#a45fa8", "#667085"
LIME = "#7cc242"  # shows on top of blue
METHODS = {"index": BLUE, "tong": GREEN, "fujiwara": PURPLE, "exact": GREY}
LEAST, MOST = 1e-6, 1e3  # the relative errors that the curves span
POINTS = 5000
SIZE = 3.7, 3.1  # inches

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.8,
    "svg.hashsalt": "leoindex",
}


def svg(draw: Callable[[Axes, Any], None], data: Any, size: tuple[float, float] = SIZE) -> bytes:
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(size, layout="constrained")
        draw(axes := figure.subplots(), data)
        if labels := axes.get_legend_handles_labels()[1]:
            figure.legend(loc="outside lower center", ncols=len(labels))
        figure.savefig(file := io.BytesIO(), format="svg", dpi=200, metadata={"Date": None})
    return file.getvalue()


def error_curve(axes: Axes, comparison: Comparison) -> None:
    exact, index, by_degree = comparison.pairs
    levels = np.geomspace(LEAST, MOST, 400)
    for name, estimates, style in (
        ("index", index, {"color": BLUE, "linewidth": 2.5}),
        ("heights only", comparison.by_heights, {"color": LIME, "linestyle": (0, (2, 2))}),
        ("degree only", by_degree, {"color": ORANGE, "linestyle": "--"}),
    ):
        if estimates is not None:
            errors = np.sort(np.abs(estimates - exact) / exact.clip(1e-300))
            shares = np.searchsorted(errors, levels, "right") / len(errors)
            axes.plot(levels, shares, label=name, **style)
    axes.set(title=comparison.title, xlabel="relative error", ylabel="pairs within that error")
    axes.set(xscale="log", xlim=(LEAST, MOST), ylim=(-0.02, 1.02))
    axes.set_xticks([1e-6, 1e-4, 1e-2, 1, 100], ["0.0001%", "0.01%", "1%", "100%", "10,000%"])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def by_hops(axes: Axes, bands: list[Band]) -> None:
    bands = [band for band in bands if band.by == "hops"]
    spans = list(dict.fromkeys(band.span for band in bands))
    for (measure, name), color in zip(MEASURES.items(), (BLUE, GREEN, ORANGE), strict=True):
        if own := [band for band in bands if band.measure == measure]:
            errors = np.clip([band.p90 - (measure == "ppr") for band in own], LEAST, MOST)
            axes.plot([spans.index(band.span) for band in own], errors, "o-", color=color, label=name)
    axes.set(title="90th-percentile error", xlabel="hops", yscale="log", ylim=(LEAST / 2, MOST * 2))
    axes.set_xticks(range(len(spans)), spans, rotation=45)
    axes.set_yticks([1e-6, 1e-4, 1e-2, 1, 100], ["≤0.0001%", "0.01%", "1%", "100%", "10,000%"])
    axes.yaxis.set_minor_locator(NullLocator())


def _against(axes: Axes, x: np.ndarray, y: np.ndarray, line: str) -> None:
    """A sample of the points on equal log scales. One that a log scale cannot show stands on its edge."""
    chosen = np.random.default_rng(0).permutation(len(x))[:POINTS]
    x, y = x[chosen], y[chosen]
    both = np.concatenate([x, y])
    shown = both[np.isfinite(both) & (both > 0)].clip(1e-100, 1e100)
    low, high = shown.min() / 1.5, shown.max() * 1.5
    few = len(x) < 300
    axes.plot([low, high], [low, high], "--", color=ORANGE, linewidth=1, label=line)
    axes.scatter(
        x.clip(low, high), y.clip(low, high), s=16 if few else 5, color=BLUE, alpha=0.7 if few else 0.3,
        linewidths=0, rasterized=True, zorder=3,
    )  # fmt: skip
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high))
    _plain_log_ticks(axes.xaxis, low, high)
    _plain_log_ticks(axes.yaxis, low, high)


def _plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """Powers of ten are too few on a short log scale, and matplotlib's own labels between them collide."""
    axis.set_minor_formatter(NullFormatter())
    if high / low < 100:
        steps = (1, 2, 5) if high / low < 30 else (1, 3)
        ticks = np.outer(10.0 ** (np.floor(np.log10(low)) + np.arange(4)), steps).ravel()
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        axis.set_ticks(ticks, [_short(tick) for tick in ticks])


def _short(number: float) -> str:
    for unit, letter in (1e6, "M"), (1e3, "k"):
        if unit <= number < 1e9:
            return f"{number / unit:g}{letter}"
    return f"{number:g}"


def estimates(axes: Axes, comparison: Comparison) -> None:
    _against(axes, comparison.pairs.exact, comparison.pairs.indexed, "no error")
    axes.set(title=comparison.title, xlabel="exact", ylabel="index")


def recall(axes: Axes, recalls: Recall) -> None:
    axes.plot(recalls.depths, recalls.found, "o-", color=BLUE, markersize=4, label="index")
    axes.plot(recalls.depths, recalls.baseline, "s--", color=ORANGE, markersize=3, label="degree only")
    axes.set(title=recalls.title, xlabel="k", ylabel="recall at k", xscale="log", ylim=(-0.03, 1.03))
    axes.set_xticks(recalls.depths, map(str, recalls.depths))
    axes.xaxis.set_minor_locator(NullLocator())


def height_spread(axes: Axes, heights: Heights) -> None:
    values = heights.values.clip(1e-100, 1e100)
    low, high = values.min() / 1.5, values.max() * 1.5
    axes.hist(values, np.geomspace(low, high, 50).tolist(), color=BLUE)
    axes.set(title="All heights", xlabel="height, in steps", ylabel="nodes", xscale="log", xlim=(low, high))
    _plain_log_ticks(axes.xaxis, low, high)


def height_by_degree(axes: Axes, heights: Heights) -> None:
    _against(axes, heights.by_degree, heights.values, "degree only")
    axes.set(title="Height against degree", xlabel="total degree / the node's", ylabel="height, in steps")


def duration(seconds: float) -> str:
    for unit, name in (1e-6, "µs"), (1e-3, "ms"):
        if seconds < 999.5 * unit:
            return f"{seconds / unit:.3g} {name}"
    return f"{seconds:,.1f} s"


def latency(axes: Axes, latencies: list[Latency]) -> None:
    queries = list(dict.fromkeys(each.query for each in latencies))
    for method, color in METHODS.items():
        if own := [each for each in latencies if each.method == method]:
            median, slow = np.array([np.quantile(each.seconds, [0.5, 0.9]) for each in own]).T
            rows = np.array([queries.index(each.query) for each in own], float)
            rows += {"tong": -0.2, "fujiwara": 0.2}.get(method, 0)
            axes.hlines(rows, median, slow, color=color)
            axes.plot(median, rows, "o", color=color, markersize=5, label=method)
    axes.set(xscale="log", xlabel="time of one call", ylim=(len(queries) - 0.5, -0.5))
    axes.set_yticks(range(len(queries)), queries)
    axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.xaxis.set_minor_formatter(NullFormatter())
