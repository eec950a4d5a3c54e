"""The pictures that results share. matplotlib is imported only to draw."""

import importlib
import textwrap
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import numpy as np

from critcorr.aliases import Axes, Figure, Index, Numbers
from critcorr.results.text import stated_pvalue
from critcorr.tabulated.nulls import Null

# A null distribution is drawn as nested ranges, which its critical values give.
_RANGES = np.array([0.99, 0.95, 0.8, 0.5])
_PER_INCH, _LEGEND_ROW = 15, 12.5  # Characters of a title, and points.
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


def set_title(ax: Axes, title: str, above: float = 0) -> None:
    """Put a title over the axes, and over so many rows of a legend. Names in it stay text."""
    inches = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    lines = (textwrap.fill(line, max(int(_PER_INCH * inches), 30)) for line in title.splitlines())
    pad = 10 + _LEGEND_ROW * above
    ax.set_title("\n".join(lines), loc="left", fontsize=10, pad=pad, parse_math=False)


def legend_above(ax: Axes, title: str, **options: Any) -> None:
    """Put the legend over the axes, where it hides nothing, and a title over that."""
    legend = ax.legend(
        fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, **options
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    set_title(ax, title, len(legend.get_texts()) / options.get("ncols", 1))


def draw_nulls(ax: Axes, rows: list[tuple[str, np.ndarray, Null]], alternative: str) -> None:
    """Draw each of some r beside what chance gives. A row has its name, the r and its null."""
    reach = 0.0
    for height, (what, r, null) in enumerate(rows[::-1]):
        colour = "C2" if height == len(rows) - 1 else "0.3"
        bounds, p = null.bound(1 - _RANGES), float(null.pvalue(r, alternative))
        ax.barh(height, 2 * bounds, 0.4, -bounds, color=colour, alpha=0.22)
        ax.vlines(r, height - 0.25, height + 0.25, color="C3", linewidth=2)
        label = f"{what}: {float(r):.3f}, {stated_pvalue(p)}"
        ax.text(0.01, height + 0.3, label, fontsize=9, transform=ax.get_yaxis_transform())
        reach = max(reach, 1.1 * abs(float(r)), 1.1 * bounds.max())
    shares = ", ".join(f"{share:.0%}" for share in _RANGES[::-1])
    ax.set(xlim=np.clip([-reach, reach], -1.01, 1.01), ylim=(-0.5, len(rows) - 0.4), yticks=[])
    ax.set_xlabel(f"r (red), and the middle {shares} of unrelated series' r", fontsize=8)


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
    ax: Axes,
    names: Iterable[object] | None,
    middle: Numbers,
    low: Numbers,
    high: Numbers,
    clear: Numbers,
) -> None:
    """Draw estimates with their intervals, from the top down, in colour where they are `clear`.

    `names` may be None.
    """
    each, rows = np.array([middle, low, high], float), np.arange(len(middle))
    finite = np.r_[0, each[np.isfinite(each)]]
    edges = finite.min() - 0.05 * np.ptp(finite), finite.max() + 0.05 * np.ptp(finite)
    (middle, low, high), thin = each.clip(*edges), names is None
    colours = np.where(clear, "C0", "0.6")
    ax.axvline(0, color="0.2", linewidth=0.7)
    ax.hlines(rows, low, high, colours.tolist(), linewidth=0.4 if thin else 1.5, rasterized=thin)
    ax.scatter(middle, rows, 2 if thin else 22, "k" if thin else colours, zorder=3, rasterized=thin)
    labels = [] if names is None else list(map(str, names))
    ax.set_yticks(rows[: len(labels)], labels, fontsize=9, parse_math=False)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlim=edges if np.ptp(finite) else (-1, 1))
