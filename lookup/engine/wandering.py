"""The `wandering` test of a trend for some series: their slopes, judged by the trend table."""

import numpy as np

from critcorr.arguments import tails
from critcorr.measuring.measure import terms_of
from critcorr.measuring.pairs import Pairs
from critcorr.options import Options
from critcorr.series.residuals import seasonal_terms
from critcorr.series.swings import TREND, trends
from critcorr.tabulated.methods import TableNull
from critcorr.tabulated.table import table


def _null(records: np.ndarray) -> TableNull:
    redness, count = records["redness"].astype(float), records["count"]
    return TableNull(table("trend", "ct", None), (np.where(count, count, np.nan), redness, redness))


def wandering_slopes(pairs: Pairs, which: np.ndarray, options: Options) -> np.ndarray:
    """Return the record of each y, filled in for some, given pairs whose x is the time."""
    records, fitted = np.zeros(len(pairs.left), TREND), seasonal_terms(options.period)
    records["slope"] = np.nan
    for piece in pairs.pieces_of(which):
        terms = terms_of(piece.times, piece.covariates, options)
        records[piece.where] = trends(piece.y, piece.x, terms, fitted + options.covariate_terms)
    return records


def wandering_pvalue(records: np.ndarray, alternative: str) -> np.ndarray:
    """Return the p-value of each record."""
    r = records["slope"] / np.hypot(records["slope"], records["swings"])
    return _null(records).pvalue(r, alternative)


def wandering_ends(records: np.ndarray, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
    """Return the slopes that the test accepts. Taking a line out leaves the cosines unchanged."""
    level = np.array(alpha / tails(alternative))
    r = _null(records).critical_value(level, "greater")
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = records["swings"] * r / np.sqrt((1 - r) * (1 + r))
    return (
        records["slope"] - (np.inf if alternative == "less" else margin),
        records["slope"] + (np.inf if alternative == "greater" else margin),
    )
