"""`lag_test`: the best of several lags, with a p-value that allows for the search."""

from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.methods.nulls import sided
from critcorr.methods.options import Options, flip_options
from critcorr.results.lags import Bands, ByLag, LagTestResult
from critcorr.results.warning import announce
from critcorr.running import facts as pair_facts
from critcorr.running.blocks import Batch
from critcorr.running.facts import Facts
from critcorr.running.resampling import RESAMPLES, Found, Progress, Resampling, search
from critcorr.running.setting import setting_of

_MOST_LAGS = 10_001
_ALL_BUT_FIXED = 0.25  # The spread of the copies' |r| over its mean. By chance alone it is 0.75.


def _checked_lags(lags: Any) -> list[int]:
    if np.ndim(lags) == 0:
        reach = arguments.count("lags", lags, 0)
        lags = range(-reach, reach + 1)
    if not 0 < len(lags) <= _MOST_LAGS:
        raise ValueError(f"lags must hold 1 to {_MOST_LAGS:,} lags, not {len(lags):,}")
    return sorted({arguments.whole("each of lags", lag) for lag in lags})


def _on_copies_scale(r: np.ndarray, own: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Return r; or where a trend or cycle all but fixes it, the copies' r at the same p-value.

    A lag's own test and the copies then split off different parts, and judge the little that is
    left each in its own way. To demand that both reject would make the test far too strict.
    """
    size, count = np.abs(null), null.shape[-1]
    fixed = (size.std(axis=-1) < _ALL_BUT_FIXED * size.mean(axis=-1)) & (own * (count + 1) >= 1)
    out = r.copy()
    place = count - np.minimum(own[fixed] * (count + 1), count).astype(int)
    out[fixed] = np.take_along_axis(np.sort(null[fixed]), place[:, None], axis=1)[:, 0]
    return out


def _search_block(
    pairing: Pairing,
    options: dict[int, Options],
    resampling: Resampling,
    x: np.ndarray,
    y: np.ndarray,
    progress: Progress,
) -> tuple[list[np.ndarray], Bands | None]:
    """Return the best lag's number, `ByLag`'s arrays and the best lag's facts; and the bands."""
    shape, alternative = (
        np.broadcast_shapes(x.shape[:-1], y.shape[:-1]),
        next(iter(options.values())).alternative,
    )
    size, bands = int(np.prod(shape)), []
    best, by_lag, facts = (
        np.zeros(size, int),
        np.empty((len(ByLag._fields), size, len(options))),
        pair_facts.blank(size),
    )
    nearest_first = np.argsort(
        np.abs(list(options)), kind="stable"
    )  # A tie goes to the shorter lag.

    def use(found: Found) -> None:
        r, own = sided(found.facts.statistic, alternative), found.facts.pvalue
        answered = ~np.isnan(r)
        null = sided(found.null, alternative)
        largest = null.max(axis=0, where=answered[..., None], initial=-np.inf)
        # Searching can never make a lag more significant than it is on its own.
        adjusted = np.maximum(resampling.pvalues(largest, _on_copies_scale(r, own, null)), own)
        by_lag[:, found.where] = np.transpose(
            [found.facts.statistic, own, adjusted, found.facts.n], (0, 2, 1)
        )
        best[found.where] = at = nearest_first[
            np.where(answered, r, -np.inf)[nearest_first].argmax(axis=0)
        ]
        for column, values in zip(facts, found.facts, strict=True):
            column[found.where] = values[at, np.arange(len(at))]
        if size == 1:
            bands.append(Bands(found.keys[:, 0], largest[0]))

    search(pairing.placed(x, y), options, resampling, use, progress)
    arrays = [
        best.reshape(shape),
        *by_lag.reshape(len(by_lag), *shape, len(options)),
        *(v.reshape(shape) for v in facts),
    ]
    return arrays, next(iter(bands), None)


def lag_test(
    x: Any,
    y: Any,
    lags: Any,
    *,
    n_resamples: int = RESAMPLES,
    rng: Any = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    covariates: Any = None,
    align: str | None = None,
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
    n_resamples : int
        The number of flipped copies. The smallest p-value is 1 / (n_resamples + 1).
    rng : int or numpy.random.Generator, optional
        The source of the flips. By default it is fixed, so that a call can be repeated.
    statistic, trend, period, covariates, align, alternative, axis, dim, nan_policy
        As in `corr_test`.

    Returns
    -------
    LagTestResult
        `lag` is the lag of the largest r in size, `statistic` that r, and `pvalue` allows for the
        search. `to_frame()` lists every lag, `plot()` draws them, and `summary()` says which
        series leads. Dask input is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does, for the best lag.

    Notes
    -----
    Each lag's r and own p-value are those of `corr_test` at that lag. The adjusted p-value is the
    share of copies of x, with flipped signs as in `corr_test`, whose best lag does as well. A
    trend or cycle in both series is allowed for, but it stays in r and so decides the best lag:
    remove it with `trend` or `period` to find the lag of the rest.

    References
    ----------
    Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> cause, noise = np.random.default_rng(0).normal(size=(2, 203))
    >>> result = lag_test(cause[3:], cause[:-3] + noise[3:], 12)
    >>> print(result.lag, f"{result.statistic:.2f}", result.pvalue)
    3 0.69 0.001
    """
    tried, resampling = _checked_lags(lags), Resampling.checked(n_resamples, rng)
    options, nearest = flip_options(statistic, trend, period, alternative), min(tried, key=abs)
    given = prepare(
        x, y, Request(axis, dim, nan_policy, align, covariates, nearest, options.period)
    )
    settings = {lag: setting_of(given.pairing, options, lag) for lag in sorted(tried, key=abs)}
    batch, each = Batch(given), {lag: settings[lag].options for lag in tried}
    blocks = batch.each(partial(_search_block, given.pairing, each, resampling))
    best, *columns = (
        batch.joined([arrays[k] for arrays, _ in blocks]) for k in range(len(blocks[0][0]))
    )
    by_lag, facts = ByLag(*columns[: len(ByLag._fields)]), Facts(*columns[len(ByLag._fields) :])
    clock = settings[tried[best.item()]].clock if best.size == 1 else None
    setting = settings[nearest]._replace(lag=0, is_map=given.labelled, clock=clock)
    cautions = tuple(caution.message for caution in announce(facts, setting)[1])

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
