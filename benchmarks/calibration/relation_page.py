"""docs/validation/relations.md, from the rates of `relation_studies`."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import relation_studies as studies
from benchmarks.calibration.layout import Named, counted, grid, labelled, ranges
from benchmarks.calibration.pair_studies import SHAPE_LENGTH
from critcorr.generate import markdown


def _of_each(results: dict[str, pd.DataFrame], *names: str) -> Named:
    each = ("simulated", "simulated_relations"), ("real", "real_relations")
    return [
        (f"{name}, {kind}", labelled(results[own], name)) for name in names for kind, own in each
    ]


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return it."""
    options, real = results["relation_options"], results["real_relations"]
    changes = results["changes"].melt(["what changes", "n"], var_name="test", value_name="rate")
    page = markdown.page(
        "# Slopes and changes",
        "`make calibrate-relations` writes this page, on the series of [Pairs](pairs.md). y is a "
        "series unrelated to x, plus a known multiple of x whose changes are as large. Simulated "
        f"series have {SHAPE_LENGTH} values. A rate is a percentage of {counted(studies.PAIRS)}. "
        "*With options* is each of `trend`, `period`, a covariate and a tenth of x missing, all "
        "four, and for slopes `prewhiten` and `band`.",
        "## Slopes",
        "Coverage of the 95% interval. *Newey-West* is statsmodels' HAC interval with the usual "
        "rule for its lags. Many of these pairs share a trend or another shape, which "
        "`fixed=True` assumes that they do not.",
        ranges(
            [
                *_of_each(results, "linregress", "fixed=True", "Newey-West"),
                ("linregress, with options", labelled(options, "coverage")),
            ],
            coverage=True,
        ),
        f"In the median real case ours is {real.width.median():.1f} times as wide. In the worst, "
        f"{100 * (1 - real.bounded.min()):.0f}% of ours are infinite.",
        "## Changes",
        "Size at 5%. *at=* names the middle. The *running test* compares the spread of "
        "correlations in windows of a fifth of the record with that of white noise (after "
        "Gershunov, Schneider and Barnett, 2001). Hourly visibility has shaped the rule for noise "
        "that comes in bursts, so here it is not untouched.",
        ranges(
            [
                *_of_each(results, "change_test", "at=", "running test"),
                ("change_test, with options", labelled(options, "size")),
            ]
        ),
        "## What counts as a change",
        f"AR(1) 0.5 pairs that correlate at {studies.LINK}, in which one thing changes after 60% "
        "of the record. A mean moves by 3, and a scale triples. Here *at=* names that time, and "
        "*band* is how often some window of `running()` leaves its band. The band is for r alone, "
        "so it also shows a change of r that more noise has made. The rows for r are power.",
        grid(changes, ["what changes", "n"], "test"),
    )
    (docs / "relations.md").write_text(page, encoding="utf-8")
    return page
