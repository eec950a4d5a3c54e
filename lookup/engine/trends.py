"""The test of a trend for some series: their slopes in time, judged by the trend table."""

import numpy as np

from critcorr.engine.measuring import measure, terms_of
from critcorr.engine.options import Options
from critcorr.engine.outcome import Outcome
from critcorr.engine.parts import FOUND, null_type
from critcorr.inputs.pairs import Pairs
from critcorr.series.residuals import seasonal_terms
from critcorr.series.swings import TREND, trends
from critcorr.tabulated.methods import TableNull
from critcorr.tabulated.table import table


def _null(records: np.ndarray) -> TableNull:
    redness, count = records["redness"].astype(float), records["count"]
    return TableNull(table("trend", "ct", None), (np.where(count, count, np.nan), redness, redness))


def trends_of(pairs: Pairs, options: Options) -> tuple[Outcome, np.ndarray]:
    """Return the outcome and the record of each y, given pairs whose x is the time."""
    out = Outcome.blank(len(pairs.left), null_type(options), FOUND)
    measure(pairs, options, out, False)
    out.line[:], out.gaps["longest"] = False, 0  # Neither is a fault here.
    records, fitted = np.zeros(len(out.n), TREND), seasonal_terms(options.period)
    records["slope"] = np.nan
    for piece in pairs.pieces_of(np.flatnonzero(out.problem == 0)):
        terms = terms_of(piece.times, piece.covariates, options)
        records[piece.where] = trends(piece.y, piece.x, terms, fitted + options.covariate_terms)
    r = records["slope"] / np.hypot(records["slope"], records["swings"])
    return out._replace(pvalue=_null(records).pvalue(r, options.alternative)), records


def trend_ends(records: np.ndarray, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
    """Return the slopes that the test accepts. Taking a line out leaves the cosines unchanged."""
    level = np.array(alpha / (1 + (alternative == "two-sided")))
    r = _null(records).critical_value(level, "greater")
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = records["swings"] * r / np.sqrt((1 - r) * (1 + r))
    return (
        records["slope"] - (np.inf if alternative == "less" else margin),
        records["slope"] + (np.inf if alternative == "greater" else margin),
    )
