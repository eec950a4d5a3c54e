"""docs/validation/fields.md, from the rates of `field_studies`."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import field_studies as studies
from benchmarks.calibration.layout import counted, labelled, powers, ranges
from critcorr.generate import markdown

_TESTS = ["field", "family-wise", "FDR", "any cell"]


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page, and return it."""
    simulated, real, cases = results["fields"], results["real_fields"], results["crossed_fields"]
    related = simulated.process == "power"
    kinds = {"simulated": simulated[~related], "real": real, "options together": cases}
    page = markdown.page(
        "# Fields",
        "`make calibrate-fields` writes this page, with the terms and the series of "
        "[Pairs](pairs.md). Rates are percentages at a nominal 5%, for an index against "
        f"{studies.CELLS} cells. *field* is the `pvalue` of `field_test`. The other tests reject "
        "if any cell does: by `pvalue_familywise`, by `local.pvalue_adjusted` (FDR), or by its own "
        "p-value.",
        "## Size",
        f"*Simulated* series have {studies.LENGTH} values, neighbouring cells correlate, and a "
        f"size rests on {counted(studies.FIELDS, 'fields')}. *Real* ones are windows of "
        f"{studies.REAL_LENGTH} values from different times, with "
        f"{counted(studies.REAL_FIELDS, 'fields')}. *Options together* are drawn at random, as for "
        "one pair, and each cell may also have gaps of its own or start late; there are "
        f"{counted(studies.CASE_FIELDS, 'fields')}.",
        ranges(
            [
                (f"{test}, {kind}", labelled(own, test))
                for test in _TESTS
                for kind, own in kinds.items()
            ]
        ),
        "## Power",
        f"A fifth of the cells follow the index: simulated ones with {studies.WEAK} times the "
        f"index added, and the others with {studies.STRONG}, in {studies.POWER_FIELDS} fields.",
        powers(
            [
                *(
                    (f"{test}, simulated", labelled(simulated[related], test))
                    for test in _TESTS[:3]
                ),
                ("field, real", labelled(real, "power")),
                ("field, options together", labelled(cases, "power")),
            ]
        ),
    )
    (docs / "fields.md").write_text(page, encoding="utf-8")
    return page
