"""The pictures that results share. matplotlib is imported only to draw."""

import importlib
from typing import Any

import numpy as np

from critcorr.inputs.weights import LATITUDES
from critcorr.results.text import spoken

# A null distribution is drawn as nested ranges, which its critical values give.
RANGES = np.array([0.99, 0.95, 0.8, 0.5])
_MOST_POINTS, _SOLID = 50_000, 12  # Points that are drawn; the root of those drawn in full colour.
_COLOURED = 0.99  # Of the cells lie within the colours. A few wild ones would pale the rest.


def _matplotlib(part: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{part}")
    except ImportError as error:
        raise ImportError("plots need matplotlib: install critcorr's `plot` extra") from error


def axes_for(ax: Any, size: tuple[float, float] = (7, 4)) -> Any:
    """Return the axes that were given, or those of a new figure."""
    return (
        _matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1] if ax is None else ax
    )


def blank_figure(**options: Any) -> Any:
    """Return a figure for saving, which needs no screen."""
    return _matplotlib("figure").Figure(layout="constrained", **options)


def legend_above(ax: Any, **options: Any) -> None:
    """Put the legend over the axes, where it hides nothing."""
    ax.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, **options)


def draw_nulls(ax: Any, r: float, rows: list[tuple[str, np.ndarray, float]]) -> None:
    """Draw r beside what chance gives. Each row has a name, the bounds of RANGES, and a p-value."""
    for height, (what, bounds, p) in enumerate(rows[::-1]):
        colour = "C2" if height == len(rows) - 1 else "0.3"
        ax.barh(height, 2 * bounds, 0.4, -bounds, color=colour, alpha=0.22)
        said = spoken(p) if spoken(p).startswith("below") else f"= {spoken(p)}"
        ax.text(-0.98, height + 0.26, f"{what}: p {said}", fontsize=9)
    ax.axvline(r, color="C3", label=f"observed r = {r:.3f}")
    shares = ", ".join(f"{share:.0%}" for share in RANGES[::-1])
    ax.set(xlim=(-1, 1), ylim=(-0.7, len(rows) - 0.4), yticks=[])
    ax.set_xlabel(f"r of unrelated series: the middle {shares}")
    ax.legend(loc="lower center", fontsize=8)


def for_axis(times: Any) -> Any:
    """Return times that matplotlib can draw: model calendars and mixed zones as decimal years."""
    times = times.to_timestamp() if hasattr(times, "to_timestamp") else times
    if times.dtype.kind == "M":
        return times.tz_localize(None).to_numpy()
    if times.dtype.kind == "m":
        return times.total_seconds()
    if not hasattr(times[0], "year"):
        return np.asarray(times)
    return [
        t.year + (t.month - 1 + (t.day - 1 + getattr(t, "hour", 0) / 24) / 31) / 12 for t in times
    ]


def draw_scatter(ax: Any, x: np.ndarray, y: np.ndarray) -> None:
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


def draw_map(ax: Any, r: Any, adjusted: Any, alpha: float, what: str = "r") -> None:
    """Draw r, or `what` else, over two dimensions, hatched where it is significant."""
    if hasattr(r, "dims"):
        adjusted = r.copy(data=np.asarray(adjusted))
    sizes = np.abs(np.asarray(r))
    most = 1 if what == "r" or np.isnan(sizes).all() else np.nanquantile(sizes, _COLOURED) or 1
    up, across = map(np.arange, r.shape)
    if hasattr(r, "dims"):
        dims = r.dims[::-1] if str(r.dims[1]).lower() in LATITUDES else r.dims
        r, adjusted = (
            v.transpose(*dims).sortby([d for d in dims if d in v.coords]) for v in (r, adjusted)
        )
        up, across = (r[dim].to_numpy() for dim in dims)
        ax.set(xlabel=dims[1], ylabel=dims[0])
    mesh = ax.pcolormesh(across, up, r, cmap="RdBu_r", vmin=-most, vmax=most, shading="nearest")
    # One hatching lies over all the runs of such cells, so it shows at any resolution.
    found, corners = np.asarray(adjusted) < alpha, mesh.get_coordinates()
    rows, edges = np.nonzero(np.diff(found, axis=1, prepend=False, append=False))
    runs = zip(rows[::2], edges[::2], edges[1::2], strict=True)
    boxes = [corners[[i, i, i + 1, i + 1], [a, b, b, a]] for i, a, b in runs]
    style = {"facecolor": "none", "edgecolor": "k", "linewidth": 0, "hatch": "////"}
    ax.add_collection(_matplotlib("collections").PolyCollection(boxes, **style))
    ax.set_facecolor("0.6")
    patch = _matplotlib("patches").Patch
    keys = [patch(**style, label=f"significant at a false discovery rate of {100 * alpha:g}%")]
    if np.isnan(np.asarray(r)).any():
        keys.append(patch(facecolor="0.6", label="not tested"))
    legend_above(ax, handles=keys, ncols=2)
    ax.figure.colorbar(mesh, ax=ax, label=what, extend="neither" if what == "r" else "both")
