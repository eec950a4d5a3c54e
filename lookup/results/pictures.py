"""The pictures that results share. matplotlib is imported only to draw."""

import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import numpy as np

from critcorr.aliases import Axes, Figure, Index, Numbers
from critcorr.results.text import format_pvalue

# A null distribution is drawn as nested ranges, which its critical values give.
RANGES = np.array([0.99, 0.95, 0.8, 0.5])
_MOST_POINTS, _SOLID = 50_000, 12  # Points that are drawn; the root of those drawn in full colour.


def matplotlib_part(part: str) -> ModuleType:
    """Return one of matplotlib's modules."""
    try:
        return importlib.import_module(f"matplotlib.{part}")
    except ImportError as error:
        raise ImportError("plots need matplotlib: install critcorr's `plot` extra") from error


def axes_for(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """Return the axes that were given, or those of a new figure."""
    return (
        matplotlib_part("pyplot").subplots(figsize=size, layout="constrained")[1]
        if ax is None
        else ax
    )


def blank_figure(**options: object) -> Figure:
    """Return a figure for saving, which needs no screen."""
    return matplotlib_part("figure").Figure(layout="constrained", **options)


def legend_above(ax: Axes, **options: Any) -> None:
    """Put the legend over the axes, where it hides nothing."""
    ax.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, **options)


def draw_nulls(ax: Axes, r: float, rows: list[tuple[str, np.ndarray, float]]) -> None:
    """Draw r beside what chance gives. Each row has a name, the bounds of RANGES, and a p-value."""
    for height, (what, bounds, p) in enumerate(rows[::-1]):
        colour = "C2" if height == len(rows) - 1 else "0.3"
        ax.barh(height, 2 * bounds, 0.4, -bounds, color=colour, alpha=0.22)
        message = (
            format_pvalue(p) if format_pvalue(p).startswith("below") else f"= {format_pvalue(p)}"
        )
        ax.text(-0.98, height + 0.26, f"{what}: p {message}", fontsize=9)
    ax.axvline(r, color="C3", label=f"observed r = {r:.3f}")
    shares = ", ".join(f"{share:.0%}" for share in RANGES[::-1])
    ax.set(xlim=(-1, 1), ylim=(-0.7, len(rows) - 0.4), yticks=[])
    ax.set_xlabel(f"r of unrelated series: the middle {shares}")
    ax.legend(loc="lower center", fontsize=8)


def for_axis(times: Index) -> np.ndarray:
    """Return times that matplotlib can draw: model calendars and mixed zones as decimal years."""
    times = times.to_timestamp() if hasattr(times, "to_timestamp") else times
    if times.dtype.kind == "M":
        return times.tz_localize(None).to_numpy()
    if times.dtype.kind == "m":
        return times.total_seconds().to_numpy()
    if not hasattr(times[0], "year"):
        return np.asarray(times)
    return np.array(
        [t.year + (t.month - 1 + (t.day - 1 + getattr(t, "hour", 0) / 24) / 31) / 12 for t in times]
    )


def draw_scatter(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """Draw y against x. The more points, the fainter each."""
    every = slice(None, None, 1 + len(x) // _MOST_POINTS)
    shade = float(np.clip(_SOLID / len(x[every]) ** 0.5, 0.05, 0.8))
    ax.plot(
        x[every],
        y[every],
        ".",
        markersize=2 + 7 * shade,
        alpha=shade,
        markeredgewidth=0,
        rasterized=True,
    )


def draw_forest(
    ax: Axes, names: Iterable[object] | None, middle: Numbers, low: Numbers, high: Numbers
) -> None:
    """Draw estimates with their intervals, from the top down. `names` may be None."""
    each, rows = np.array([middle, low, high], float), np.arange(len(middle))
    finite = np.r_[0, each[np.isfinite(each)]]
    edges = finite.min() - 0.05 * np.ptp(finite), finite.max() + 0.05 * np.ptp(finite)
    (middle, low, high), thin = each.clip(*edges), names is None
    colours = np.where((low > 0) | (high < 0), "C0", "0.6")
    ax.axvline(0, color="0.2", linewidth=0.7)
    ax.hlines(rows, low, high, colours.tolist(), linewidth=0.4 if thin else 1.5, rasterized=thin)
    ax.scatter(middle, rows, 2 if thin else 22, "k" if thin else colours, zorder=3, rasterized=thin)
    labels = [] if names is None else list(map(str, names))
    ax.set_yticks(rows[: len(labels)], labels, fontsize=9, parse_math=False)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlim=edges if np.ptp(finite) else (-1, 1))
