"""`lag_test`: the best of several lags, with a p-value that allows for the search."""

from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.methods.nulls import sided
from critcorr.methods.options import Options, flip_options
from critcorr.methods.record import Allowed
from critcorr.methods.several import Chain
from critcorr.results.lags import Bands, ByLag, LagTestResult
from critcorr.results.warning import announced
from critcorr.running.blocks import Batch, Progress
from critcorr.running.copies import RESAMPLES, Resampling
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine
from critcorr.running.setting import setting_of

_MOST_LAGS = 10_001


def _checked_lags(lags: Any) -> list[int]:
    if np.ndim(lags) == 0:
        reach = arguments.count("lags", lags, 0)
        lags = range(-reach, reach + 1)
    if not 0 < len(lags) <= _MOST_LAGS:
        raise ValueError(f"lags must hold 1 to {_MOST_LAGS:,} lags, not {len(lags):,}")
    return sorted({arguments.whole("each of lags", lag) for lag in lags})


def _search_block(
    pairing: Pairing, options: dict[int, Options], x: np.ndarray, y: np.ndarray, progress: Progress
) -> tuple[list[np.ndarray], Bands | None]:
    """Return the best lag's number, `ByLag`'s arrays and the best lag's facts; and the bands."""
    series, lags = pairing.placed(x, y), sorted(options)
    shape, alternative = (
        np.broadcast_shapes(x.shape[:-1], y.shape[:-1]),
        options[lags[0]].alternative,
    )
    r, p, n, apart = np.empty((4, *shape, len(lags)))
    best, keys, kept = np.zeros(shape, int), {}, None
    # A tie goes to the larger r, and then to the shorter lag.
    for k, lag in sorted(enumerate(lags), key=lambda each: abs(each[1])):
        facts, own = examine(series.pairs(lag), options[lag])
        r[..., k], p[..., k], n[..., k] = facts.statistic, facts.pvalue, facts.n
        apart[..., k] = facts.allowed & Allowed.INNOVATIONS
        better: Any = np.ones(shape, bool)
        if kept is not None:
            larger = sided(facts.statistic, alternative) > sided(kept.statistic, alternative)
            better = (facts.pvalue < kept.pvalue) | (facts.pvalue == kept.pvalue) & larger
            better |= np.isnan(kept.pvalue) & ~np.isnan(facts.pvalue)
        best[better] = k
        kept = Facts(*map(partial(np.where, better), facts, kept or facts))
        if best.size == 1:
            keys[lag] = own.ravel()
        progress(best.size / len(lags))
    chain = Chain.of(p, r, apart > 0, 2 if alternative == "two-sided" else 1)
    bands = Bands([keys[lag] for lag in lags], chain) if keys else None
    return [best, r, p, chain.adjusted(p), n, *(kept or ())], bands


def lag_test(
    x: Any,
    y: Any,
    lags: Any,
    *,
    prewhiten: bool = False,
    band: tuple[float | None, float | None] | None = None,
    n_resamples: int = RESAMPLES,
    rng: Any = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    covariates: Any = None,
    align: str | None = None,
    months: Any = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
) -> LagTestResult:
    """Find the lag at which two series correlate best, and test it allowing for the search.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`. One series against a field gives a map of best lags.
    lags : int or sequence of int
        The lags to try; 9 means -9 to 9. At a positive lag x leads: x[t] meets y[t + lag].
    prewhiten, band, statistic, trend, period, covariates, align, months
        As in `corr_test`. Between persistent series, `prewhiten=True` finds a delay far more often.
    alternative, axis, dim, nan_policy
        As in `corr_test`.
    n_resamples, rng
        They have no effect, since nothing is resampled. Older programs may pass them.

    Returns
    -------
    LagTestResult
        `lag` is the lag with the smallest p-value, `statistic` its r, and `pvalue` allows for the
        search. `to_frame()` lists every lag, `plot()` draws them, and `summary()` says which
        series leads. Dask input is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does, for the best lag.

    Notes
    -----
    Each lag's r and own p-value are those of `corr_test` at that lag. The adjusted p-value is the
    chance that some lag does as well. It lies between the lag's own and Bonferroni's: the nearer to
    the first, the more alike neighbouring lags are.

    References
    ----------
    Worsley, K. J. (1982). An improved Bonferroni inequality and applications. Biometrika 69,
    297-302.

    Examples
    --------
    >>> cause, noise = np.random.default_rng(0).normal(size=(2, 203))
    >>> result = lag_test(cause[3:], cause[:-3] + noise[3:], 12)
    >>> print(result.lag, f"{result.statistic:.2f}", result.pvalue < 1e-10)
    3 0.69 True
    """
    tried, resampling = _checked_lags(lags), Resampling.checked(n_resamples, rng)
    options = flip_options(statistic, trend, period, alternative, prewhiten, band)
    nearest = min(tried, key=abs)
    given = prepare(
        x,
        y,
        Request(
            axis, dim, nan_policy, align, covariates, nearest, options.period, months, any(tried)
        ),
    )
    settings = {lag: setting_of(given.pairing, options, lag) for lag in sorted(tried, key=abs)}
    batch, each = Batch(given), {lag: settings[lag].options for lag in tried}
    blocks = batch.each(partial(_search_block, given.pairing, each))
    best, *columns = batch.all_joined([arrays for arrays, _ in blocks])
    by_lag, facts = ByLag(*columns[: len(ByLag._fields)]), Facts(*columns[len(ByLag._fields) :])
    clock = settings[tried[best.item()]].clock if best.size == 1 else None
    setting = settings[nearest]._replace(lag=0, is_map=given.labelled, clock=clock)
    cautions = announced(facts, setting)

    lag = np.where(np.isnan(facts.statistic), np.nan, np.array(tried)[best])
    pvalue = np.take_along_axis(by_lag.pvalue_adjusted, best[..., None], axis=-1)[..., 0]
    shown = {"lag": lag, "statistic": facts.statistic, "pvalue": pvalue, "n": facts.n}
    return LagTestResult(
        **{
            name: batch.labelled(name, values) if batch.shape else _number(name, values)
            for name, values in shown.items()
        },
        lags=np.array(tried),
        n_resamples=resampling.copies,
        cautions=cautions,
        _by_lag=ByLag(
            *(batch.labelled(name, v, {"lag": tried}) for name, v in by_lag._asdict().items())
        ),
        _bands=blocks[0][1] if len(blocks) == 1 else None,
        _facts=facts,
        _setting=setting,
    )


def _number(name: str, value: np.ndarray) -> float:
    return int(value) if name in ("lag", "n") and not np.isnan(value) else float(value)
