"""Figures A to D of Nakamura et al., and the differences from both papers, from our runs."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from critcorr.generate.papers.entries import printed
from critcorr.generate.papers.nakamura import bartlett
from critcorr.tables.atomic import replacing

_PRODUCT = "$r_1 r_2$"


def _curve(cells: pd.DataFrame, signs: str) -> tuple[pd.Series, pd.Series]:
    rows = cells[(cells.signs == signs) & (cells["alpha"] == 0.05)]
    middle = (rows.product_low + rows.product_high) / 2
    return middle[np.isfinite(middle)], rows.critical_value[np.isfinite(middle)]


def _figure_a(figure: Figure, results: dict[str, pd.DataFrame]) -> None:
    axes = figure.subplots()
    for rho, rows in results["nakamura_figure_a"].groupby("rho"):
        if abs(rho) >= 0.3:
            style = "o-" if rho > 0 else "x--"
            colour = f"C{round(abs(rho) * 5 - 1.5)}"
            axes.plot(rows["product"], rows.r_squared, style, color=colour, ms=4, label=f"{rho:g}")
    axes.set(xlabel=f"mean {_PRODUCT} in each tenth", ylabel="mean $r^2$")
    axes.set_title("A. The variance of r follows the product, and the signs")
    axes.legend(title=r"$\rho_1 = \rho_2$", ncols=2)


def _figure_b(figure: Figure, results: dict[str, pd.DataFrame]) -> None:
    axes = figure.subplots()
    for n, cells in results["nakamura_section_8"].groupby("n"):
        if n not in (15, 25):
            axes.plot(*_curve(cells, "positive"), "o-", ms=3, label=f"n = {n}")
    axes.set(xlabel=f"{_PRODUCT}, both positive", ylabel="5% critical value", ylim=(0, 1))
    axes.set_title("B. Critical values by length, from the 30 combinations")
    axes.legend(ncols=2, loc="lower right")


def _figure_c(figure: Figure, results: dict[str, pd.DataFrame]) -> None:
    axes, paper = figure.subplots(), printed("nakamura-table3")
    paper = paper.assign(alpha=0.05, critical_value=paper["alpha_0.05"])
    for signs, colour in (("positive", "C0"), ("negative", "C1")):
        axes.plot(*_curve(results["nakamura_table_3"], signs), color=colour, label=f"both {signs}")
        axes.plot(*_curve(paper, signs), "o", color=colour, mfc="none", label="as printed")
    product = printed("nakamura-table4")["product"].to_numpy()
    axes.plot(product, bartlett(product), "k--", label="Bartlett (Table 4)")
    axes.set(xlabel=_PRODUCT, ylabel="5% critical value")
    axes.set_title("C. Bartlett's approximation against simulation, n = 30")
    axes.legend()


def _figure_d(figure: Figure, results: dict[str, pd.DataFrame]) -> None:
    figure.set_size_inches(10, 3.8)
    power = results["nakamura_power"].query("alpha == 0.05 and rho >= 0")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (rho, rows) in zip(panels, power.groupby("rho"), strict=True):
        for test, style in (("population", "k--"), ("product", "C0-"), ("surface", "C3.")):
            axes.plot(rows.correlation, rows[test], style, label=test)
        axes.set(title=rf"$\rho_1 = \rho_2 = {rho:g}$", xlabel="true correlation")
    panels[0].set_ylabel("share rejected")
    panels[0].legend()
    figure.suptitle("D. Power at 5%, n = 30")


def _differences(figure: Figure, results: dict[str, pd.DataFrame]) -> None:
    figure.set_size_inches(10, 3.4)
    papers = {"Nakamura et al.": "nakamura_entries", "Anděl and Antoch": "andel_antoch_entries"}
    for axes, (title, name) in zip(figure.subplots(1, 2, sharey=True), papers.items(), strict=True):
        rows = results[name].query("column != 'count'")
        axes.axhspan(-3, 3, color="0.92")
        axes.scatter(rows.ours, rows.units, 9, np.where(rows.agrees, "C0", "C3"))
        axes.set(title=title, xlabel="our critical value")
    figure.axes[0].set_ylabel("printed less ours, in units")


def draw(results: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write the figures as PNG files."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, fill in (
        ("nakamura-a", _figure_a),
        ("nakamura-b", _figure_b),
        ("nakamura-c", _figure_c),
        ("nakamura-d", _figure_d),
        ("differences", _differences),
    ):
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        fill(figure, results)
        with replacing(folder / f"{name}.png") as picture:
            figure.savefig(picture, dpi=100, format="png")
