"""`diagnose`: the checks in plain words, and the call that suits the series."""

import html
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from critcorr.aliases import Months, TimeSeries
from critcorr.diagnostics.runs import ADVISED_LENGTH, count_runs
from critcorr.inputs.given import prepare
from critcorr.series.residuals import Residuals, residuals
from critcorr.series.serial import serial_correlations
from critcorr.tabulated import checks
from critcorr.tabulated.nulls import BetaNull
from critcorr.tabulated.options import NamedOptions


class SeriesDiagnosis(NamedTuple):
    """What one series shows. `ar1_fits` is judged once any trend and cycle are removed."""

    autocorrelation: float
    serial_correlation: bool
    trend: bool
    period: int | None
    ar1_fits: bool


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """What `diagnose` found. It prints as plain words.

    Attributes
    ----------
    x, y : SeriesDiagnosis
        Each has `autocorrelation`, `serial_correlation`, `trend`, `period` and `ar1_fits`.
    n : int
        The times used.
    options : dict
        The keyword arguments to pass to `pearsonr`.

    Examples
    --------
    >>> diagnose(*np.random.default_rng(0).normal(size=(2, 120))).x.ar1_fits
    True
    """

    x: SeriesDiagnosis
    y: SeriesDiagnosis
    n: int
    options: dict[str, Any]

    @property
    def call(self) -> str:
        """The call to use, as text."""
        given = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"critcorr.pearsonr(x, y{given})"

    def _findings(self, series: SeriesDiagnosis) -> str:
        memory = (
            "serially correlated" if series.serial_correlation else "no serial correlation seen"
        )
        phrases = [f"{memory} (lag 1: {series.autocorrelation:.2f})"]
        phrases.append("a trend is left in" if series.trend else "no trend left")
        if self.n < checks.SHORTEST_CHECKED:
            phrases.append("too short to check for a seasonal cycle or for AR(1)")
        else:
            cycle = f"a seasonal cycle of {series.period} steps is left in"
            phrases.append(cycle if series.period else "no seasonal cycle left")
            phrases.append("AR(1) fits" if series.ar1_fits else "AR(1) does not fit")
        return "; ".join(phrases) + "."

    def summary(self) -> str:
        """Return the findings and the advice, as lines of text."""
        suits = "do not suit them" if "method" in self.options else "suit them too"
        advice = f"Use {self.call}. The papers' tests, such as method='surface', {suits}."
        return f"x: {self._findings(self.x)}\ny: {self._findings(self.y)}\n{advice}"

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


def _serial(series: Residuals) -> bool:
    """Test at 5% by Quenouille's r_1 and, given enough values, Granger's runs, half to each."""
    n = series.values.shape[1]
    first = np.minimum(np.abs(serial_correlations(series.values, 1)[0, 0] + 1 / n), 1)
    pvalues = [float(BetaNull(np.array(n - 2.0)).tail(first))]
    if n >= ADVISED_LENGTH and (runs := count_runs(series.values[0])):
        pvalues.append(runs.pvalue)
    return min(pvalues) < 0.05 / len(pvalues)


def diagnose(
    x: TimeSeries,
    y: TimeSeries,
    *,
    trend: str = "c",
    period: int | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
    months: Months = None,
) -> Diagnosis:
    """Say whether two series suit the papers' AR(1) tests, and which terms to remove.

    Parameters
    ----------
    x, y : array_like
        Two single series, paired as by `pearsonr`.
    trend, period, nan_policy, keep_sentinels, months
        As in `pearsonr`. The checks look at what is left once these terms are removed.

    Returns
    -------
    Diagnosis
        It prints as plain words. `x` and `y` hold each series' findings, `call` is a call of
        `pearsonr` as text, and `options` are its keyword arguments. Those name the default method
        if no other will do.

    Warns
    -----
    AlignmentWarning
        If labelled series were sorted, or share only part of their times.

    Notes
    -----
    It looks for serial correlation, a linear trend, a seasonal cycle and a misfit of AR(1).
    Finding nothing in a short series is weak evidence.

    References
    ----------
    Quenouille, M. H. (1949). Approximate tests of correlation in time-series. Journal of the Royal
    Statistical Society B 11, 68-84.

    Examples
    --------
    >>> x, y = np.random.default_rng(0).normal(size=(2, 120)) + np.arange(120) / 10
    >>> diagnose(x, y).call
    "critcorr.pearsonr(x, y, trend='ct')"
    """
    options = NamedOptions(
        method="surface",
        trend=trend,
        period=period,
        months=months,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    period = int(options.period) if options.period else None
    paired = prepare({"x": x, "y": y}, options)
    pairs = paired.pairing.placed(*map(np.asanyarray, paired.series)).pairs(0)
    if len(pairs.left) != 1:
        raise ValueError(
            "diagnose takes two single series; for a batch, use pearsonr with method='surface' and "
            "check=True"
        )
    (piece,) = pairs.pieces()
    rows, n = np.vstack([piece.x, piece.y]), piece.x.shape[1]
    options.require_length(n)
    times = None if piece.times is None else piece.times.ravel()
    given = residuals(rows, trend, period, times)
    for name, square, constant in zip("xy", given.square, given.constant, strict=True):
        if np.isnan(square):
            raise ValueError(
                f"{name} {'is constant' if constant else 'has NaN or infinite values'}"
            )

    # A cycle can hide a trend and a trend a cycle, so look again after removing what was found.
    trending, cycle = np.zeros(2, bool), np.zeros(2, int)
    for _ in range(3):
        found = checks.inspect(residuals(rows, trend, period, times), trend, period)
        trending, cycle = trending | found.trend, np.where(cycle, cycle, found.period)
        if not (found.trend.any() or (found.period.any() and not period)):
            break
        trend = "ct" if trending.any() else trend
        if found.period.any() and not period:
            joint = int(np.lcm.reduce(found.period[found.period > 0]))
            period = joint if 3 * joint <= n else int(found.period.max())
    fits = ~(found.misfit | (found.period > 0))

    advice = {
        "method": None if fits.all() else "spectral",
        "trend": None if trend == "c" else trend,
        "period": period,
        "months": months,
        "nan_policy": "omit" if n < pairs.x.shape[1] else None,
        "keep_sentinels": keep_sentinels or None,
    }
    lags = given.lag_one("end-weighted")
    each = [
        SeriesDiagnosis(
            float(lags[i]),
            _serial(Residuals(*(part[i : i + 1] for part in given))),
            bool(trending[i]),
            int(cycle[i]) or None,
            bool(fits[i]),
        )
        for i in range(2)
    ]
    return Diagnosis(each[0], each[1], n, {k: v for k, v in advice.items() if v is not None})
