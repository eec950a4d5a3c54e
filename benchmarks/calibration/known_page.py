"""docs/validation/known.md, from the results of `known_studies`."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import known_studies as studies
from benchmarks.calibration.layout import by_test, counted, grid, powers, ranges
from critcorr.generate import markdown

_TESTS = ["critcorr", "wandering", "Newey-West", "AR(1) correction", "Hamed-Rao"]
_SMALLEST = 1e-6  # Smaller p-values say nothing more.


def _cell(p: float, expected: bool) -> str:
    if pd.isna(p):
        return ""
    text = f"below {_SMALLEST:g}" if p < _SMALLEST else f"{p:.2g}"
    return text if (p < 0.05) == expected else f"**{text}**"


def _pvalues(rows: pd.DataFrame) -> str:
    lines = [
        (row.what.replace("*", r"\*"), *(_cell(row[test], row.expected) for test in _TESTS))
        for _, row in rows.iterrows()
    ]
    return markdown.table(["", *_TESTS], lines)


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return it."""
    known, real = results["known_results"], dict(list(results["real_designs"].groupby("kind")))
    page = markdown.page(
        "# Known results and designs",
        "`make calibrate-known` writes this page, with the terms and the records of "
        "[Pairs](pairs.md). The peers are statsmodels' *Newey-West* errors, with the usual rule "
        "for their lags; the usual *AR(1) correction*, which cuts n by the residuals' lag-1 "
        "autocorrelation; and for trends the Mann-Kendall test of *Hamed-Rao*, from pymannkendall.",
        "## Known results",
        "These are p-values. *critcorr* is the default call of `trend_test`, `linregress` or "
        "`corr_test`, but for warming by carbon dioxide, which has `fixed=True`. *wandering* is "
        "that method of `trend_test`. The peers get the series as they are, with any season. The "
        "records come from the R packages datasets, DAAG, dslabs, MASS, Stat2Data and stevedata, "
        "and from statsmodels. "
        "Which claims should be found is model-labelled, after the usual reading of each record. "
        "Bold marks the other answer at 5%, and a star the questions that were at hand while the "
        "tests were designed.",
        "Claims that should be found:",
        _pvalues(known[known.expected]),
        "Claims that should not:",
        _pvalues(known[~known.expected]),
        "Finding these has a price: a random walk with added noise is given a trend about half of "
        "the time. See the [error rates of trends](several.md#trends).",
        "## Designs",
        f"Percentages at a nominal 5%, for a design in {studies.LENGTH} values, with "
        f"{counted(studies.TRIALS, 'series')}. For power the design is added {studies.EFFECT} "
        "times over to noise whose innovations have a variance of 1.",
        grid(results["simulated_designs"], ["design", "process"], "test"),
        "Size on windows of real records, trending ones among them, with "
        f"{counted(studies.TRIALS // 4, 'windows')}. Then power, with an effect of "
        f"{studies.EFFECT} of the window's standard deviations:",
        ranges(by_test(real["none"])),
        powers(by_test(real["added"])),
    )
    (docs / "known.md").write_text(page, encoding="utf-8")
    return page
