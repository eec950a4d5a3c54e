"""The printed entries that we hold to be wrong, with the evidence. Any other miss is our fault."""

import pandas as pd

from critcorr.generate.papers.entries import AGREEMENT

ANDEL, GRANGER, NAKAMURA = "Anděl and Antoch", "Granger", "Nakamura et al."
_RESULTS = {NAKAMURA: "nakamura_entries", ANDEL: "andel_antoch_entries", GRANGER: "granger_entries"}

# For each entry, the value that we expect in its place, and what the paper itself shows.
EXPLAINED = {
    (ANDEL, "Table 4", "n=30", "R_S 0.95"): (
        0.3222,
        "One digit off. Their own R_I in that row is .322.",
    ),
    (ANDEL, "Table 7", "n=20", "R_I 0.99"): (
        0.5594,
        "One unit in the last digit of a numerical integral. Their own R_S in that row is .562.",
    ),
    (ANDEL, "Table 9", "n=30", "R'_S 0.95"): (
        0.5774,
        "One digit off. It lies .056 below their R_S, where the .99 quantile lies .037 below.",
    ),
    (ANDEL, "Table 9", "n=50", "R_S 0.99"): (
        0.6561,
        "Barely outside, as chance should put about one entry. Their own R_I in that row is .657.",
    ),
    (GRANGER, "Table 1", "tau=2", "phi=0.25"): (0.7026, "It repeats the entry above it."),
    (GRANGER, "Table 1", "tau=3", "phi=0.25"): (
        0.6899,
        "One digit off, and about midway between the repeated .709 and the .679 below it.",
    ),
    (GRANGER, "Table 1", "tau=3", "phi=0.3"): (
        0.8298,
        "Its neighbours in the column, .849 and .813, agree with the formula and average .831.",
    ),
    (GRANGER, "Table 1", "tau=4", "phi=0.1"): (
        0.1930,
        "Its column rises by .011 in the row before, and then by .029.",
    ),
}
_EXPECTED_TO = 0.0003  # The expected values are rounded, and the simulated ones have an error.


def evidence(entry: pd.Series) -> str:
    """Return why an entry is excused; nothing if it is not listed, or our own value has moved."""
    expected, why = EXPLAINED.get((entry.paper, entry.table, entry.row, entry.column), (0, ""))
    return why if abs(entry.ours - expected) <= _EXPECTED_TO + AGREEMENT * entry.our_error else ""


def judged(results: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the papers' entries in `results`, with any `evidence` and whether each `fails`."""
    each = [
        results[name].assign(paper=paper) for paper, name in _RESULTS.items() if name in results
    ]
    entries = pd.concat(each, ignore_index=True)
    entries["evidence"] = entries.apply(evidence, axis=1)
    return entries.assign(fails=~entries.agrees & (entries.evidence == ""))
