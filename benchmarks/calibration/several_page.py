"""docs/validation/several.md, from the rates of `several_studies`."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import several_studies as studies
from benchmarks.calibration.layout import by_test, counted, grid, powers, ranges
from critcorr.generate import markdown


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return it."""
    unrelated, related = (
        dict(list(results[name].groupby("question")))
        for name in ("three_unrelated", "three_related")
    )
    trends, sites = (dict(list(results[name].groupby("kind"))) for name in ("real_trends", "sites"))
    compared = dict(list(results["real_comparisons"].groupby("kind")))
    page = markdown.page(
        "# Matrices, regression, comparisons, trends and pooled sites",
        "`make calibrate-several` writes this page, with the terms and the records of "
        f"[Pairs](pairs.md). Rates are percentages at a nominal 5%. Windows have {studies.LENGTH} "
        f"values unless stated, and a size rests on {counted(studies.TRIALS, 'trials')}. Power on "
        f"related records rests on up to {studies.WINDOWS} overlapping windows of each. No "
        "constant of these questions was set on real series. A plain `corr_matrix` is "
        "`corr_test`.",
        "## One series beside a third",
        "Three unrelated windows a, b and c make a chain: a, a + b and a + b + c. Its ends are "
        "unrelated given its middle. `corr_matrix` has `partial=True`, beside pingouin's "
        "`partial_corr`. `regress` tests one slope of two, beside statsmodels' Newey-West errors "
        "with the usual rule for their lags. Size:",
        ranges(by_test(unrelated["beside a third"])),
        "Power, for related records beside a window of tree rings:",
        powers(by_test(related["beside a third"])),
        "## Two predictors together",
        "The size of the p-value for both, when the three windows are unrelated, and its power:",
        ranges(by_test(unrelated["jointly"])),
        powers(by_test(related["jointly"])),
        "## Comparing two correlations",
        "Two forecasts are a window plus two others as their errors, all unrelated and of one "
        "variance. Any trend or season is left in. The peer is Williams' test, with n or with "
        "Bartlett's effective n. The design families were at hand when the variance of "
        "`compare_test` was chosen. Size:",
        ranges(by_test(compared["alike"])),
        f"Power, where one forecast's error is {studies.BETTER} times the other's:",
        powers(by_test(compared["better"])),
        f"For AR(1) series, with {counted(studies.TREND_TRIALS, 'trials')}:",
        grid(
            results["simulated_comparisons"].sort_values("kind", ascending=False, kind="stable"),
            ["kind", "n", "rho"],
            "test",
        ),
        "## Trends",
        "*kendall* and *wandering* are those options of `trend_test`. *Mann-Kendall* is the plain "
        "test, from pymannkendall, and *ordinary* is SciPy's `linregress`. "
        "[Known results](known.md) describes the other peers. Size on windows of {}, {} and {} "
        "values, of records that have no lasting trend:".format(*studies.TREND_LENGTHS),
        ranges(by_test(trends["none"])),
        f"Power with a rise of {studies.RISE} standard deviations added to those windows, and on "
        f"records that do rise ({', '.join(studies.WITH_TREND)}):",
        powers([*by_test(trends["added"], ", added"), *by_test(trends["own"], ", their own")]),
        f"On simulated series, with {counted(studies.TREND_TRIALS, 'series')}. The default takes "
        "a level that drifts for good beneath added noise, *a walk in noise*, for a trend:",
        grid(results["simulated_trends"], ["n", "process"], "test"),
        "## Pooled sites",
        f"Each of {studies.SITES} sites is a pair of unrelated windows. *Together*, all sites have "
        "one x, and their y have a window in common. *Fixed effects* tests the mean of Fisher's z "
        "as for independent values, and the *t test* takes the sites as independent. Size:",
        ranges([*by_test(sites["apart"], ", apart"), *by_test(sites["together"], ", together")]),
        grid(results["simulated_sites"], ["process"], "test"),
        f"Power with {studies.WEAK} of each x added to its y, and with three windows of 30 values "
        "of related records as the sites:",
        powers(
            [*by_test(sites["weak"], ", added"), *by_test(results["related_sites"], ", related")]
        ),
    )
    (docs / "several.md").write_text(page, encoding="utf-8")
    return page
