"""The picture of one test: the series as tested, and r beside what chance gives."""

from pathlib import Path
from typing import Any

import pandas as pd

from critcorr.cli.output import replacing
from critcorr.cli.report import Report
from critcorr.results.pictures import blank_figure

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


def draw(report: Report, path: str) -> None:
    """Save the figure."""
    figure = blank_figure(figsize=(11, 4.2))
    axes = figure.subplot_mosaic([["x", "test"], ["y", "test"]], width_ratios=[3, 2])
    _draw_series(axes, report)
    report.deciding.plot(axes["test"], report.alpha)
    if report.outcome.doubted:
        axes["test"].set_title(
            "the test's assumptions fail: see the report", fontsize=10, color="C3"
        )
    save(figure, path)
