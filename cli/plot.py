"""The picture of one test: the series as tested, their scatter, and r beside what chance gives."""

from pathlib import Path
from typing import Any

from critcorr.cli.report import Report
from critcorr.cli.terminal import printable
from critcorr.results.pictures import blank_figure, draw_scatter, for_axis
from critcorr.tables.atomic import replacing

_MOST_DRAWN = 200_000  # Values of a series. More only thicken the line.


def save(figure: Any, path: str) -> None:
    """Save a figure in the format of the file's ending."""
    with replacing(Path(path)) as partial:
        figure.savefig(partial, dpi=130, format=Path(path).suffix[1:].lower() or "png")


def _draw_series(axes: dict[str, Any], report: Report) -> None:
    every = slice(None, None, max(1, report.tested.shared // _MOST_DRAWN))
    times, lag = for_axis(report.tested.times[every]), report.result.lag
    ranks = "ranks of " if report.options.statistic == "spearman" else ""
    names = (
        f"{ranks}{report.names[0]}",
        f"{ranks}{report.names[1]}" + (f", at lag {lag}" if lag else ""),
    )
    for side, values, name, colour in zip(
        "xy", report.tested.residuals(), names, ("C0", "C1"), strict=True
    ):
        axes[side].plot(
            times, values[every], color=colour, linewidth=0.9, marker=".", markersize=1.5
        )
        axes[side].set_title(
            f"{name}; removed: {printable(report.removed())}",
            loc="left",
            fontsize=10,
            parse_math=False,
        )
        axes[side].set_ylabel("standard deviations", fontsize=8)
    axes["x"].sharex(axes["y"])
    axes["x"].tick_params(labelbottom=False)
    axes["y"].tick_params("x", labelsize=8)  # At the usual size, dates touch.


def _label(ax: Any, x: str, y: str) -> None:
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)


def _draw_answer(ax: Any, report: Report) -> None:
    """Draw the result that answers the question, with the series under their own names."""
    x, y = report.names
    report.deciding.plot(ax, report.alpha, *[report.window] * (report.change is not None))
    if report.slope is not None:
        _label(ax, x + ax.get_xlabel().removeprefix("x"), y + ax.get_ylabel().removeprefix("y"))
    if report.search is not None:
        _label(
            ax, ax.get_xlabel().replace("(positive: x leads)", f"\n(positive: {x} leads {y})"), "r"
        )
    if report.outcome.doubted:
        ax.set_title("the test's assumptions fail: see the report", fontsize=10, color="C3")


def draw(report: Report, path: str) -> None:
    """Save the figure. A slope's own picture is the scatter."""
    panels = ["scatter"] * (report.slope is None) + ["answer"]
    figure = blank_figure(figsize=(6 + 4 * len(panels), 4.2))
    widths = [1.3, *[0.75] * (len(panels) - 1), 1.1]
    axes = figure.subplot_mosaic([[side, *panels] for side in "xy"], width_ratios=widths)
    _draw_series(axes, report)
    if "scatter" in axes:
        draw_scatter(axes["scatter"], *report.tested.residuals())
        axes["scatter"].set_title(f"as tested: r = {report.result.statistic:.2f}", fontsize=10)
        _label(axes["scatter"], *report.names)
    _draw_answer(axes["answer"], report)
    save(figure, path)
