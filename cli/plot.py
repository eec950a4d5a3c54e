"""Pictures for files. That of one pair has the series as tested, their scatter and the result."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import critcorr
from critcorr.aliases import Figure
from critcorr.cli.options import Flags
from critcorr.cli.terminal import printable
from critcorr.engine.parts import parts_of
from critcorr.engine.plan import Plan
from critcorr.measuring.measure import ranked, residuals_of, terms_of
from critcorr.options import Options
from critcorr.progress import working
from critcorr.results.base import Result
from critcorr.results.correlation import PearsonRResult
from critcorr.results.pictures import (
    blank_figure,
    draw_scatter,
    for_axis,
    matplotlib_part,
)
from critcorr.results.slopes import SlopeResult
from critcorr.results.text import removed_besides_mean
from critcorr.tables.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWN = 200_000  # Values of a series. More only thicken the line.

_OF_OPTIONS = (
    *("method", "statistic", "prewhiten", "trend", "period"),
    *("align", "months", "nan_policy", "keep_sentinels"),
)


def save(figure: Figure, path: str) -> None:
    """Save a figure in the format of the file's ending."""
    with working("drawing"), replacing(Path(path)) as partial:
        figure.savefig(partial, dpi=130, format=Path(path).suffix[1:].lower() or "png")


def draw_result(result: Result, path: str, alpha: float) -> None:
    """Save a result's own picture, at its own size."""
    matplotlib_part("pyplot").switch_backend("agg")  # It needs no screen.
    figure = result.plot(alpha=alpha).get_figure()
    assert isinstance(figure, matplotlib_part("figure").Figure)
    save(figure, path)
    matplotlib_part("pyplot").close(figure)


def _as_tested(
    x: "pd.Series", y: "pd.Series", lag: int, flags: Flags
) -> tuple["pd.Index", np.ndarray, str]:
    """Return the times; both series in standard deviations, or NaN; and what else was removed."""
    options = Options(lag=lag, **{name: flags[name] for name in _OF_OPTIONS})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", critcorr.CritcorrWarning)  # The test has told of them.
        plan = Plan.of(x, y, options, flags["covariates"])
    options, timeline = plan.options, plan.timeline
    (part,) = parts_of(plan.pairing.placed(*plan.series), options, False)
    pairs = part.prewhitened() if options.prewhiten else part.pairs()
    options = options.for_innovations() if options.prewhiten else options
    (piece,), both = pairs.pieces(), np.full((2, pairs.x.shape[1]), np.nan)
    terms = terms_of(piece.times, piece.covariates, options)
    left = residuals_of(ranked(np.vstack([piece.x, piece.y]), options), terms).units()
    both[:, slice(None) if piece.places is None else piece.places[0]] = left * left.shape[1] ** 0.5
    less = f", less {terms_removed}" if (terms_removed := removed_besides_mean(plan)) else ""
    assert timeline.labels is not None  # Series always have an index.
    return timeline.labels[timeline.matched(lag).rows[0]], both, less


def draw_pair(
    pair: tuple["pd.Series", "pd.Series"],
    result: Result,
    of_r: PearsonRResult,
    flags: Flags,
    path: str,
    **how: Any,
) -> None:
    """Save the figure of a result and its test of r. A slope's own picture is the scatter."""
    panels = ["scatter"] * (not isinstance(result, SlopeResult)) + ["answer"]
    figure = blank_figure(figsize=(6 + 4 * len(panels), 4.2))
    widths = [1.3, *[0.75] * (len(panels) - 1), 1.1]
    axes = figure.subplot_mosaic([[side, *panels] for side in "xy"], width_ratios=widths)
    times, both, less = _as_tested(*pair, of_r.lag, flags)
    names = [printable(str(each.name), "") for each in pair]
    every = slice(None, None, max(1, len(times) // _MOST_DRAWN))
    ranks, lags = "ranks of " * (flags["statistic"] != "pearson"), ["", f", at lag {of_r.lag}"]
    for k, side in enumerate("xy"):
        style: dict[str, Any] = {
            "color": f"C{k}",
            "linewidth": 0.9,
            "marker": ".",
            "markersize": 1.5,
        }
        axes[side].plot(for_axis(times[every]), both[k, every], **style)
        title = f"{ranks}{names[k]}{lags[k * bool(of_r.lag)]}{printable(less)}"
        axes[side].set_title(title, loc="left", fontsize=10, parse_math=False)
        axes[side].set_ylabel("standard deviations", fontsize=8)
    axes["x"].sharex(axes["y"])
    axes["x"].tick_params(labelbottom=False)
    axes["y"].tick_params("x", labelsize=8)  # At the usual size, dates touch.
    if scatter := axes.get("scatter"):
        draw_scatter(scatter, *both)
        scatter.set_title(f"r = {of_r.statistic:.2f}", fontsize=10)
        scatter.set_xlabel(names[0], parse_math=False)
        scatter.set_ylabel(names[1], parse_math=False)
    result.plot(axes["answer"], **how)
    save(figure, path)
