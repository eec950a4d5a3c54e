"""docs/calibration-fields.md, from the rates of `field_studies`."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import crossed_studies
from benchmarks.calibration import field_studies as studies
from benchmarks.calibration.layout import counted, ranges
from critcorr.generate import markdown

_TESTS = ["field", "family-wise", "FDR", "any cell"]
_TOO_MANY = 0.11  # A right test passes this in 1 case of 230, with 100 fields in each.
_LISTED = 6


def _table(frame: pd.DataFrame, names: list[str], rates: list[str]) -> str:
    shown = frame[names].join(frame[rates].map(lambda rate: f"{100 * rate:.1f}"))
    return markdown.table([*names, *rates], list(shown.itertuples(index=False)))


def _by_feature(cases: pd.DataFrame) -> str:
    marks = {
        "Any": cases.field >= 0,
        **crossed_studies.features(cases),
        "Gaps that all cells share": cases.gaps != "none",
        **{f"Own gaps: {v}": cases["own gaps"] == v for v in studies.OWN_GAPS},
    }
    rates = ["field", "family-wise", "untested", "power"]
    rows = [
        {"With": name, "Cases": which.sum(), **cases[which][rates].mean()}
        for name, which in marks.items()
    ]
    return _table(pd.DataFrame(rows), ["With", "Cases"], rates)


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return the ranges of its sizes."""
    simulated, real, cases = results["fields"], results["real_fields"], results["crossed_fields"]
    kinds = {
        "simulated": simulated[simulated.process != "power"],
        **{f"real series, {group}": part for group, part in real.groupby("group", sort=False)},
        "options together": cases,
    }
    sizes = ranges(
        [
            (f"{what}, {kind}", rates[test])
            for what, test in (("A whole field", "field"), ("Its best cell", "family-wise"))
            for kind, rates in kinds.items()
        ]
    )
    blocks = [
        "# Calibration of fields",
        "`make calibrate-fields` writes this page, with the terms and the series of "
        "[Calibration](calibration.md). Rates are percentages at a nominal 5%, for an index "
        f"against {studies.CELLS} cells. *field* is the `pvalue` of `field_test`. The other tests "
        "reject if any cell does: by `pvalue_familywise`, by `local.pvalue_adjusted` (FDR), or by "
        "its own p-value. For *power*, a fifth of the cells follow the index.",
        sizes,
        "## Simulated series",
        f"Each has {studies.LENGTH} values, and neighbouring cells correlate. A rate rests on "
        f"{counted(studies.FIELDS, 'fields')}. The row *power* adds {studies.WEAK} times the "
        "index.",
        _table(simulated, ["process"], _TESTS),
        "## Real series",
        f"The index and the cells are windows of {studies.REAL_LENGTH} values from different "
        f"times. A size rests on {counted(studies.REAL_FIELDS, 'fields')}. Power rests on "
        f"{studies.POWER_FIELDS}, with the index added at {studies.STRONG} times the cell's "
        "standard deviation.",
        _table(real, ["group", "family"], [*_TESTS, "power"]),
        "## Options together",
        "Cases are drawn at random, as [for one pair](calibration.md#options-together). Each cell "
        "may also lack a fifteenth of its values, or start late by up to three tenths of the "
        f"record. A size rests on {counted(studies.CASE_FIELDS, 'fields')}. Power rests on "
        f"{studies.POWER_FIELDS}, with {studies.STRONG} times the index added. A field is "
        "*untested* if its p-value is NaN, as for ranks that only rise. These are means:",
        _by_feature(cases),
        f"The size is over {100 * _TOO_MANY:.0f} in {(cases.field > _TOO_MANY).sum()} of the "
        f"{len(cases)} cases. The worst:",
        _table(
            cases.nlargest(_LISTED, "field"),
            ["process", "n", "covariate", "gaps", "own gaps", "options"],
            ["field", "family-wise"],
        ),
    ]
    (docs / "calibration-fields.md").write_text(markdown.page(*blocks), encoding="utf-8")
    return sizes
