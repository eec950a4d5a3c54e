"""The page that `critcorr reproduce` writes. Every number in it comes from the run."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from critcorr.generate import markdown
from critcorr.generate.papers.entries import AGREEMENT
from critcorr.generate.papers.explained import GRANGER, judged
from critcorr.generate.papers.figures import draw
from critcorr.generate.papers.granger import TOLERANCE
from critcorr.tables.atomic import replacing

_COMPARED = ["paper", "table", "row", "column", "printed", "ours", "units", "agrees"]


def _digits(entry: pd.Series) -> int:
    return round(-np.log10(entry.digit))


def _misses(entries: pd.DataFrame) -> str:
    rows = [
        (
            e.paper,
            f"{e.table}, {e.row}, {e.column}",
            f"{e.printed:.{_digits(e)}f}",
            f"{e.ours:.{_digits(e) + 1}f}",
            f"{e.units:+.1f}",
            e.evidence or "**None: this run fails.**",
        )
        for _, e in entries[~entries.agrees].iterrows()
    ]
    return markdown.table(["Paper", "Entry", "Printed", "Ours", "Units", "Evidence"], rows)


def _by_table(entries: pd.DataFrame) -> list[str]:
    rows = [
        (paper, table, len(each), each.agrees.sum(), f"{each.units.abs().median():.1f}")
        for (paper, table), each in entries.groupby(["paper", "table"], sort=False)
    ]
    return [
        "The median distance from a printed entry to ours is at most "
        f"{max(row[-1] for row in rows)} units in any table; for sampling error alone it would be "
        "0.7. [entries.csv](entries.csv) has every entry beside ours.",
        markdown.table(["Paper", "Table", "Entries", "Agree", "Median distance"], rows),
    ]


def _variance(frame: pd.DataFrame) -> list[str]:
    rows = [
        (
            a.analysis,
            a.run,
            f"{a.f_ratios:.0f}",
            f"{a.past_5:.3g}",
            f"{a.past_1:.3g}",
            *("" if np.isnan(v) else f"{v:.1%}" for v in (a.typical_spread, a.worst_spread)),
        )
        for a in frame.itertuples()
    ]
    ours = frame[frame.run == "our size"].set_index("analysis")
    signs, both = ours.loc["Section 6, by product and signs"], ours.loc["Section 4, by r1 and r2"]
    header = ["Analysis", "Run", "F-ratios", "Past 5%", "Past 1%", "Typical spread", "Worst spread"]
    return [
        "### Analyses of variance (sections 4 and 6)",
        "Within each cell, does the mean of r² differ between true coefficients? Rows at the "
        "paper's size are means over repeated runs. The *spread* is the standard deviation, "
        "between coefficients, of the root mean square of r in a cell, relative to the cell's own "
        "and with sampling noise taken out. The worst is among cells with 0.1% of the "
        "pairs or more.",
        markdown.table(header, rows),
        f"At our size {signs.past_1:.0f} of the {signs.f_ratios:.0f} F-ratios by product and signs "
        "are significant at 1%. The paper conjectured that, given the product and signs, the "
        "distribution of r is free of the true coefficients; then about 1% would be. The "
        f"dependence left is {signs.typical_spread:.1%} of the scale of r in a typical cell and "
        f"{signs.worst_spread:.1%} in the worst. Given both slopes it is {both.typical_spread:.1%} "
        "in a typical cell. The size of their test, below, shows the consequence.",
    ]


def _section_8(cells: pd.DataFrame, table_3: pd.DataFrame) -> list[str]:
    keys = ["signs", "product_low", "product_high", "alpha"]
    both = cells[cells.n == 30].merge(table_3, on=keys).query("alpha == 0.05")
    both = both[np.isfinite(both.product_low + both.product_high)]
    change = (both.critical_value_x - both.critical_value_y).abs()
    worst = both.loc[change.idxmax()]
    return [
        "### The 30 combinations (section 8)",
        "![Figure B](figures/nakamura-b.png)",
        "They call the values at n = 30 virtually identical to Table 3. Over the "
        f"{len(both)} cells that the designs share, the 5% values differ by "
        f"{change.median():.3f} at "
        f"the median and by {change.max():.3f} at most ({worst.signs}, {worst.product_low:g} to "
        f"{worst.product_high:g}).",
    ]


def _power(power: pd.DataFrame) -> list[str]:
    tests = ["population", "product", "surface"]
    shown = power[(power["alpha"] == 0.05) & power.correlation.isin([0, 0.2, 0.4, 0.6, 0.8])]
    rows = [
        (f"{rho:g}", test, *(f"{value:.3f}" for value in part[test]))
        for rho, part in shown.groupby("rho")
        for test in tests
    ]
    related = power[power.correlation > 0]
    gain = related["product"] - related.population
    error = np.sqrt((related[tests[:2]] * (1 - related[tests[:2]])).sum(axis=1) / related.pairs)
    better, worse = gain > 3 * error, gain < -3 * error
    verdict = "does not hold" if worse.any() else "is not contradicted at this scale"
    where = ", ".join(f"{rho:g}" for rho in related.rho[worse].unique()) or "none"
    return [
        "### Power (section 9)",
        "Share rejected at 5%, n = 30. `population` knows the coefficients (their Table 1), "
        "`product` is their test (their Table 3), both from our run; `surface` is the shipped "
        "table. The first column is each test's size.",
        markdown.table(
            ["rho", "Test", *(f"correlation {c:g}" for c in shown.correlation.unique())], rows
        ),
        "![Figure D](figures/nakamura-d.png)",
        f"**The claim of uniformly greater power {verdict}.** Of {len(related)} combinations of "
        f"coefficient, correlation and level, their test is more powerful in {better.sum()} and "
        f"less in {worse.sum()}, by over three standard errors. It gains up to "
        f"{gain.max():.3f} (at "
        f"rho = {related.rho[gain.idxmax()]:g}) and loses up to {-gain.min():.3f} (at rho = "
        f"{related.rho[gain.idxmin()]:g}). The coefficients with a loss are: {where}. At rho = 0 "
        "the rival is Student's test, which no unbiased test of the same size can beat.",
    ]


def write_page(results: dict[str, pd.DataFrame], folder: Path, scale: int, seed: int) -> str:
    """Write reproduction.md, entries.csv and the figures, and return the headline."""
    draw(results, folder / "figures")
    everything = judged(results)
    granger, entries = (
        everything[(everything.paper == GRANGER) == wanted] for wanted in (True, False)
    )
    simulated, computed = entries[entries.sampling_error > 0], entries[entries.sampling_error == 0]
    by_chance = len(simulated) * 2 * ndtr(-AGREEMENT)
    headline = (
        f"Our simulations agree with {simulated.agrees.sum()} of the {len(simulated)} simulated "
        "entries in Nakamura, Nakamura and Orcutt (1976) and Anděl and Antoch (1998). Our formulas "
        f"agree with {computed.agrees.sum()} of their {len(computed)} computed entries."
    )
    blocks = [
        "# The papers, reproduced",
        f"**{headline}**",
        f"`make reproduce` writes this page, at {scale:,} times each paper's replications "
        "with seed "
        f"{seed}, and the results as Parquet. A *unit* is the paper's sampling error and its "
        f"rounding, added in quadrature. An entry agrees within {AGREEMENT:g} units, with our "
        f"own error in quadrature too; chance alone would put about {by_chance:.1f} "
        "outside. The printed numbers are credited in `generate/papers/printed/`.",
        "These experiments run on kernels of independent pairs. The shipped tables come from "
        "another kernel, which crosses blocks of series. It is checked separately: against a naive "
        "reference and exact distributions in the tests, and by `critcorr verify`. Anděl and "
        "Antoch's nine tables share their innovations, and each length is the start of the "
        "longest.",
        *_by_table(entries),
        "## Entries that do not agree",
        "Each is listed with its evidence in `generate/papers/explained.py`. Any other miss fails "
        "the run, and so does a change in our own value for one of these.",
        _misses(everything),
        "![Differences](figures/differences.png)",
        "## Nakamura, Nakamura and Orcutt (1976)",
        "Levels are two-sided, and r1 and r2 are least-squares slopes with an intercept. Their "
        "Table 1 is given the true coefficients, and Table 3 the slopes:",
        "![Figure A](figures/nakamura-a.png)",
        "For Bartlett's approximation in Table 4, they interpolate Fisher's table linearly at "
        "n_eff degrees of freedom, and at n_eff - 2 in the last row only. So does this.",
        "![Figure C](figures/nakamura-c.png)",
        *_variance(results["nakamura_variance"]),
        *_section_8(results["nakamura_section_8"], results["nakamura_table_3"]),
        *_power(results["nakamura_power"]),
        "## Anděl and Antoch (1998)",
        "One-sided quantiles. R_S is simulated, R_B is Bartlett's t with n_eff - 2 degrees of "
        "freedom, and R_I is McGregor's density; a prime means that the mean is fitted. Their "
        "section 2 is `critcorr.bivariate_ar1`.",
        "## Granger (1963), Table 1",
        f"The power of the runs test at n = 100, from his own formula (`runs_test_power`). "
        f"{granger.agrees.sum()} of {len(granger)} entries agree within {TOLERANCE:g}, which "
        "allows for reading a printed normal table.",
    ]
    with replacing(folder / "entries.csv") as path:
        everything[_COMPARED].to_csv(path, index=False, float_format="%.5g", lineterminator="\n")
    with replacing(folder / "reproduction.md") as page:
        page.write_text(markdown.page(*blocks), encoding="utf-8")
    return headline
