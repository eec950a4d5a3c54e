"""docs/validation/tables.md, from the studies' rates."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import table_studies as studies
from benchmarks.calibration.layout import by_test, grid, labelled, powers, ranges, span
from critcorr.generate import markdown

# Each test, the shortest n that it is meant for, and a level.
_SUMMARISED = [
    *((test, 10, alpha) for test in ("surface", "surface, one-sided") for alpha in studies.LEVELS),
    ("surface, ct", 15, 0.05),
    ("product", 20, 0.05),
    ("population", 10, 0.05),
]


def _ranges(size: pd.DataFrame) -> str:
    rows = []
    for test, shortest, alpha in _SUMMARISED:
        part = size[(size.test == test) & (size.n >= shortest) & (size["alpha"] == alpha)]
        rows.append((test, shortest, f"{100 * alpha:g}", span(part.rate, alpha), len(part)))
    return markdown.table(["Test", "From n", "Nominal", "Measured", "Points"], rows)


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return the ranges of its rates."""
    compared, kinds, coverage = results["against_peers"], results["by_process"], results["coverage"]
    short = coverage[coverage.rate < 0.94]
    seasons = results["seasons"]
    blocks = [
        "# The papers' tests",
        "`make calibrate-tables` writes this page, about the named methods of `pearsonr`. "
        "It calls the public functions on Gaussian series made "
        "by plain NumPy, with seeds that no table uses. Rates are percentages of pairs rejected, "
        f"at a nominal 5% unless stated. From the comparison with other tests on, each rests on "
        f"{studies.PAIRS:,} pairs, a standard error (SE) of "
        f"{100 * np.sqrt(0.0475 / studies.PAIRS):.2f} near 5.",
        "## Size on AR(1) series",
        "A point is a length and a pair of coefficients from -0.9, -0.63, -0.27, 0.13, 0.57, 0.83, "
        "1 - 3.7/n and 1 (from n = 700, four of them). The tables hold every n up to 17; the "
        "longer lengths here are not in them. For `ct`, both series also have a steep trend. "
        "`population` is given the true coefficients, so its range shows the error of "
        f"interpolation. A point has {results['size'].pairs.min():,} to "
        f"{results['size'].pairs.max():,} pairs.",
        _ranges(results["size"]),
        "## Beside other tests",
        "`scipy.stats.pearsonr`, `xskillscore.pearson_r_eff_p_value`, and phase randomisation with "
        "999 surrogates. Size, with the same coefficient in both series:",
        ranges(by_test(compared[compared.correlation == 0])),
        "Power at a coefficient of 0.83 and correlations from 0.2 to 0.8. A test that rejects too "
        "often seems more powerful. `partial` tests the innovations, which here correlate as much "
        "as the series do.",
        powers(by_test(compared[compared.correlation > 0])),
        "## Series that are not AR(1)",
        "Size when both series follow one of the processes of `benchmarks/processes.py`, such as "
        "long memory, a trend or a season. Nothing is removed.",
        ranges(by_test(kinds)),
        "## Seasonal means",
        "A 12-step sine wave is added to AR(1) series, and removed with `period=12`. With under "
        "five cycles the level is rough, and `ShortSeriesWarning` says so.",
        ranges(
            [
                *by_test(seasons[seasons.n < 60], ", three cycles"),
                *by_test(seasons[seasons.n >= 60], ", five or more"),
            ]
        ),
        "## Gaps",
        '`surface` with `nan_policy="omit"`, n = 100. Scattered gaps break the rhythm of two '
        "alternating series, and `GapWarning` is raised for those too.",
        grid(results["gaps"], ["process"], "pattern"),
        "## The usual autocorrelation",
        "`pvalue` is given each series' autocorrelation as statsmodels and R compute it. *Told* is "
        '`estimator="acf"`.',
        ranges(by_test(results["estimators"])),
        "## Warnings",
        "How often `surface` warns of a single unrelated pair, and how often it rejects one with "
        f"no warning, in {studies.SINGLE_PAIRS:,} pairs:",
        grid(results["warned"], ["process"], "what"),
        "## Confidence interval",
        "Coverage of the nominal 95% interval of `surface`. For random walks the truth is the "
        "correlation of their steps.",
        ranges([("surface", labelled(coverage))], coverage=True),
        f"It falls below 94 at {len(short)} of {len(coverage)} points, with coefficients from "
        f"{short.rho.min():g} and true correlations from {short.correlation.min():g}. "
        "The interval's width is that of the null, which is right only at "
        "zero correlation.",
    ]
    (docs / "tables.md").write_text(markdown.page(*blocks), encoding="utf-8")
    return _ranges(results["size"])
