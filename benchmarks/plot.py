"""The README's plot."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.figure import Figure


def plot_latencies(times: dict[str, float], title: str, label: Callable[[float], str], path: str) -> None:
    names = sorted(times, key=times.__getitem__, reverse=True)
    figure = Figure(figsize=(7.5, 3), layout="constrained")
    axes = figure.subplots()
    colors = ["#1f77b4" if name.startswith("leoindex") else "#aaaaaa" for name in names]
    bars = axes.barh(names, [times[name] for name in names], color=colors, log=True)
    axes.bar_label(bars, [label(times[name]) for name in names], padding=4)
    axes.set(title=title, xlabel="seconds (logarithmic)", xlim=(1e-6, 20 * max(times.values())))
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
