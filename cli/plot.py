"""The picture of one test: the two series, and r against its null distribution."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtr

from critcorr.cli.report import Report

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError("plots need matplotlib: install critcorr's `plot` extra") from error


def _density(bound: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return a symmetric density's points, by differencing its two-sided critical values."""
    alpha = 2 * ndtr(-np.linspace(0, 4, 21))
    edges = np.r_[0, bound(alpha[1:])]
    width = np.diff(edges)
    middle = (edges[:-1] + width / 2)[width > 1e-9]
    height = -np.diff(alpha)[width > 1e-9] / (2 * width[width > 1e-9])
    return np.r_[-middle[::-1], middle], np.r_[height[::-1], height]


def draw(report: Report, path: str) -> None:
    """Save the figure, in the format of the file's ending."""
    result = report.result
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    axes = figure.subplot_mosaic([["x", "null"], ["y", "null"]], width_ratios=[3, 2])
    for side, series, colour in (("x", report.pair.x, "C0"), ("y", report.pair.y, "C1")):
        index = (
            series.index.to_timestamp()
            if isinstance(series.index, pd.PeriodIndex)
            else series.index
        )
        axes[side].plot(index, series.to_numpy(), color=colour, linewidth=0.9)
        axes[side].set_title(str(series.name), loc="left", fontsize=10, parse_math=False)
    axes["x"].sharex(axes["y"])
    axes["x"].tick_params(labelbottom=False)

    null = axes["null"]
    plain = _density(report.plain.bound)
    corrected = _density(
        lambda alpha: np.abs(
            result.critical_value(alpha if result.alternative == "two-sided" else alpha / 2)
        )
    )
    null.plot(*plain, "--", color="0.45", label=f"if independent: p = {report.plain_pvalue:.2g}")
    null.fill_between(
        *corrected, color="C2", alpha=0.45, label=f"{result.method}: p = {result.pvalue:.2g}"
    )
    limits = [report.critical, -report.critical][: 2 if result.alternative == "two-sided" else 1]
    top = 1.35 * min(max(plain[1].max(), corrected[1].max()), 6 * corrected[1].max())
    null.vlines(limits, 0, top, "C2", ":", label=f"{100 * report.alpha:g}% critical value")
    null.axvline(result.statistic, color="C3", label=f"observed r = {result.statistic:.3f}")
    null.set(xlim=(-1, 1), ylim=(0, top), xlabel="r of unrelated series", ylabel="density")
    null.legend(loc="upper left" if result.statistic > 0 else "upper right", fontsize=8)
    if report.doubted:
        null.set_title("the test's assumptions fail: see the report", fontsize=10, color="C3")
    figure.savefig(path, dpi=130)
