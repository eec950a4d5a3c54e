"""Granger (1963), Table 1: the approximate power of the runs test at n = 100."""

import pandas as pd

import critcorr
from critcorr.generate.papers.entries import Entry, compared, printed

TOLERANCE = 0.003  # What reading a normal table at two decimals of z can cost, with the rounding.


def table() -> pd.DataFrame:
    """Return his formula's values beside the printed ones."""
    entries = [
        Entry(
            "Table 1",
            f"tau={tau:g}",
            f"phi={phi}",
            value,
            critcorr.runs_test_power(float(phi), 100, tau),
            0,
            0.001,
        )
        for tau, row in printed("granger-table1").set_index("tau").iterrows()
        for phi, value in row.items()
    ]
    frame = compared(entries, 1)
    return frame.assign(agrees=(frame.printed - frame.ours).abs() < TOLERANCE)
