"""docs/calibration-relations.md, from the rates of `relation_studies`."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import relation_studies as studies
from benchmarks.calibration.layout import counted, grid
from benchmarks.calibration.pair_studies import SHAPE_LENGTH
from critcorr.generate import markdown

_RATES = ["linregress", "Newey-West", "bounded", "change_test", "at=", "running test"]
_HEADINGS = {
    "linregress": "Coverage of `linregress`",
    "Newey-West": "Coverage of Newey-West",
    "width": "Width, over Newey-West's",
    "change_test": "Size of `change_test`",
    "at=": "Its size with `at`",
    "running test": "Size of the running test",
}


def _shown(name: str, value: object) -> object:
    if name == "width":
        return f"{value:.2g}" if value < 100 else f"{value:.0f}"  # type: ignore[operator]
    return f"{100 * value:.1f}" if isinstance(value, float) else value


def _table(frame: pd.DataFrame, columns: list[str]) -> str:
    rows = frame[columns].to_dict("records")
    return markdown.table(columns, [[_shown(*cell) for cell in row.items()] for row in rows])


def _ranges(results: dict[str, pd.DataFrame]) -> str:
    rows = [
        [
            f"{heading}, {kind}",
            *(
                _shown(name, v)
                for v in results[study][name].quantile([0, 0.5, 1], interpolation="nearest")
            ),
        ]
        for name, heading in _HEADINGS.items()
        for kind, study in (("simulated", "simulated_relations"), ("real", "real_relations"))
    ]
    return markdown.table(["", "Least", "Median", "Most"], rows)


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return the ranges of its rates."""
    columns, options = [*_RATES[:2], "width", *_RATES[2:]], results["relation_options"]
    blocks = [
        "# Calibration of slopes and changes",
        "`make calibrate-relations` writes this page, on the series of "
        "[Calibration](calibration.md). y is a series unrelated to x, plus a known multiple of x "
        "whose changes are as large. Coverage is of 95% intervals, and tests are at 5%. A rate is "
        f"a percentage of {counted(studies.PAIRS)}.",
        "*Newey-West* is statsmodels' HAC interval with the usual rule for its lags. *Width* is "
        "the median ratio of ours to it, and *bounded* the share of ours that are finite. The "
        "*running test* compares the spread of correlations in windows of a fifth of the record "
        "with that of white noise (after Gershunov, Schneider and Barnett, 2001). *at=* "
        "names the middle.",
        _ranges(results),
        "## Simulated series",
        f"Each has {SHAPE_LENGTH} values.",
        _table(results["simulated_relations"], ["group", "family", *columns]),
        "## Real series",
        "Hourly visibility is untouched only for `linregress`. It has shaped the rule of "
        "`change_test` for noise that comes in bursts.",
        _table(results["real_relations"], ["group", "family", "n", *columns]),
        "## Options",
        "*gaps* leaves out a tenth of x. *all four* is the four options before it. Coverage:",
        grid(options, ["shape"], "option", "coverage"),
        "The size of `change_test`:",
        grid(options.dropna(), ["shape"], "option", "size"),
        "## What counts as a change",
        f"AR(1) 0.5 pairs that correlate at {studies.LINK}, in which one thing changes after 60% "
        "of the record. A mean moves by 3, and a scale triples. Here *at=* names that time, and "
        "*band* is how often some window of `running()` leaves its band. The band is for r alone, "
        "so it also shows a change of r that more noise has made. The rows for r are power.",
        _table(
            results["changes"], ["what changes", "n", "change_test", "at=", "band", "running test"]
        ),
    ]
    (docs / "calibration-relations.md").write_text(markdown.page(*blocks), encoding="utf-8")
    return _ranges(results)
