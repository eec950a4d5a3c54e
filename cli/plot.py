"""The picture of one test: the series as tested, and r beside what chance gives."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from critcorr.cli.output import replacing
from critcorr.cli.report import Report
from critcorr.results.pictures import blank_figure
from critcorr.results.text import spoken

# The null is drawn as nested ranges, not as a density: that of sign flips is a comb of spikes.
_RANGES = (0.99, 0.95, 0.8, 0.5)
_MOST_DRAWN = 200_000  # Values of a series. More only thicken the line.


def save(figure: Any, path: str) -> None:
    """Save a figure in the format of the file's ending."""
    with replacing(Path(path)) as partial:
        figure.savefig(partial, dpi=130, format=Path(path).suffix[1:] or "png")


def _for_axis(times: pd.Index) -> Any:
    """Return times that matplotlib can draw: model calendars and mixed zones as decimal years."""
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None).to_numpy()
    if times.dtype.kind in "iuf":
        return times.to_numpy()
    return [t.year + (t.month - 1 + (t.day - 1 + t.hour / 24) / 31) / 12 for t in times]


def _draw_series(axes: dict[str, Any], report: Report) -> None:
    every = slice(None, None, max(1, report.tested.shared // _MOST_DRAWN))
    times, lag = _for_axis(report.tested.times[every]), report.result.lag
    ranks = "ranks of " if report.options.statistic == "spearman" else ""
    names = (
        f"{ranks}{report.x.name}",
        f"{ranks}{report.y.name}" + (f", at lag {lag}" if lag else ""),
    )
    for side, values, name, colour in zip(
        "xy", report.tested.residuals(), names, ("C0", "C1"), strict=True
    ):
        axes[side].plot(
            times, values[every], color=colour, linewidth=0.9, marker=".", markersize=1.5
        )
        axes[side].set_title(
            f"{name}; removed: {report.removed()}", loc="left", fontsize=10, parse_math=False
        )
        axes[side].set_ylabel("standard deviations", fontsize=8)
    axes["x"].sharex(axes["y"])
    axes["x"].tick_params(labelbottom=False)


def _draw_null(axes: Any, report: Report) -> None:
    result, outside = report.result, 1 - np.array(_RANGES)
    one_side = 1 if result.alternative == "two-sided" else 2
    rows = (
        (1, "C2", np.abs(result.critical_value(outside / one_side)), "these series", result.pvalue),
        (0, "0.3", report.plain.bound(outside), "ignoring autocorrelation", report.plain_pvalue),
    )
    for height, colour, bounds, what, p in rows:
        axes.barh(height, 2 * bounds, 0.4, -bounds, color=colour, alpha=0.22)
        said = spoken(p) if spoken(p).startswith("below") else f"= {spoken(p)}"
        axes.text(-0.98, height + 0.26, f"{what}: p {said}", fontsize=9)
    axes.axvline(result.statistic, color="C3", label=f"observed r = {result.statistic:.3f}")
    shares = ", ".join(f"{share:.0%}" for share in _RANGES[::-1])
    axes.set(
        xlim=(-1, 1),
        ylim=(-0.7, 1.6),
        yticks=[],
        xlabel=f"r of unrelated series: the middle {shares}",
    )
    axes.legend(loc="lower center", fontsize=8)
    if report.outcome.doubted:
        axes.set_title("the test's assumptions fail: see the report", fontsize=10, color="C3")


def draw(report: Report, path: str) -> None:
    """Save the figure."""
    figure = blank_figure(figsize=(11, 4.2))
    axes = figure.subplot_mosaic([["x", "test"], ["y", "test"]], width_ratios=[3, 2])
    _draw_series(axes, report)
    if report.search is None:
        _draw_null(axes["test"], report)
    else:
        report.search.plot(axes["test"], report.alpha)
    save(figure, path)
