"""docs/calibration-tables.md, from the studies' rates."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import table_studies as studies
from benchmarks.calibration.layout import grid, span
from critcorr.generate import markdown

# Each test, the shortest n that it is meant for, and a level.
_SUMMARISED = [
    *((test, 10, alpha) for test in ("surface", "surface, one-sided") for alpha in studies.LEVELS),
    ("surface, ct", 15, 0.05),
    ("product", 20, 0.05),
]


def _ranges(size: pd.DataFrame) -> str:
    rows = []
    for test, shortest, alpha in _SUMMARISED:
        part = size[(size.test == test) & (size.n >= shortest) & (size["alpha"] == alpha)]
        rows.append((test, shortest, f"{100 * alpha:g}", span(part.rate, alpha), len(part)))
    return markdown.table(["Test", "From n", "Nominal", "Measured", "Points"], rows)


def _by_length(size: pd.DataFrame) -> str:
    columns = [("surface", alpha) for alpha in studies.LEVELS]
    columns += [(test, 0.05) for test in ("surface, ct", "product", "population")]
    rows = []
    for n, part in size.groupby("n"):
        pairs = part.pairs.iloc[0]
        spans = (span(part.rate[(part.test == t) & (part["alpha"] == a)], a) for t, a in columns)
        rows.append((n, f"{pairs:,}", f"{100 * np.sqrt(0.0475 / pairs):.2f}", *spans))
    return markdown.table(
        ["n", "Pairs", "SE at 5", *(f"{t} at {100 * a:g}" for t, a in columns)], rows
    )


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return the ranges of its rates."""
    compared, kinds, coverage = results["against_peers"], results["by_process"], results["coverage"]
    short = coverage[coverage.rate < 0.94]
    worst = coverage.loc[coverage.rate.idxmin()]
    blocks = [
        "# Calibration of the table tests",
        "`make calibrate-tables` writes this page, about the named methods of `pearsonr`. "
        "It calls the public functions on Gaussian series made "
        "by plain NumPy, with seeds that no table uses. Rates are percentages of pairs rejected, "
        f"at a nominal 5% unless stated. From the comparison with other tests on, each rests on "
        f"{studies.PAIRS:,} pairs, a standard error (SE) of "
        f"{100 * np.sqrt(0.0475 / studies.PAIRS):.2f} near 5.",
        "## Size on AR(1) series",
        "A point is a length and a pair of coefficients from -0.9, -0.63, -0.27, 0.13, 0.57, 0.83, "
        "1 - 3.7/n and 1 (from n = 700, four of them). The tables hold every n up to 17; the "
        "longer lengths here are not in them. For `ct`, both series also have a steep trend.",
        _ranges(results["size"]),
        "The range over the coefficients at each length, sampling error included. `population` is "
        "given the true coefficients, so its range shows the error of interpolation.",
        _by_length(results["size"]),
        "## Beside other tests",
        "`scipy.stats.pearsonr`, `xskillscore.pearson_r_eff_p_value`, and phase randomisation with "
        "999 surrogates. Size, with the same coefficient in both series:",
        grid(compared[compared.correlation == 0], ["n", "rho"], "test"),
        "Power at a coefficient of 0.83. Read it against the first row, the size: a test that "
        "rejects too often seems more powerful. `partial` tests the innovations, which here "
        "correlate as much as the series do.",
        grid(compared[compared.rho == 0.83], ["n", "correlation"], "test"),
        "## Series that are not AR(1)",
        "Both series follow the process. The noise has the AR(1) part's variance, the trend rises "
        "by 4 innovations' standard deviations, and the season is a 12-step sine wave of amplitude "
        "1.5 and random phase. Neither is removed.",
        grid(kinds, ["n", "process"], "test"),
        "## Seasonal means",
        "The season above is added to each process and removed with `period=12`. With under five "
        "cycles the level is rough, and `ShortSeriesWarning` says so.",
        grid(results["seasons"], ["n", "process"], "test"),
        "## Gaps",
        '`surface` with `nan_policy="omit"`, n = 100. Scattered gaps break the rhythm of two '
        "alternating series, and `GapWarning` is raised for those too.",
        grid(results["gaps"], ["process"], "pattern"),
        "## The usual autocorrelation",
        "`pvalue` is given each series' autocorrelation as statsmodels and R compute it. *Told* is "
        '`estimator="acf"`.',
        grid(results["estimators"], ["test", "n"], "rho"),
        "## Warnings",
        "How often `surface` warns of a single unrelated pair, and how often it rejects one with "
        f"no warning, in {studies.SINGLE_PAIRS:,} pairs:",
        grid(results["warned"], ["process"], "what"),
        "## Confidence interval",
        "Coverage of the nominal 95% interval of `surface`. For random walks the truth is the "
        "correlation of their steps.",
        grid(coverage, ["n", "rho"], "correlation"),
        f"It falls below 94 at {len(short)} of {len(coverage)} points, with coefficients from "
        f"{short.rho.min():g} and true correlations from {short.correlation.min():g}. The worst is "
        f"{100 * worst.rate:.1f}, at n = {worst.n:.0f}, rho = {worst.rho:g} and a correlation of "
        f"{worst.correlation:g}. The interval's width is that of the null, which is right only at "
        "zero correlation.",
    ]
    (docs / "calibration-tables.md").write_text(markdown.page(*blocks), encoding="utf-8")
    return _ranges(results["size"])
