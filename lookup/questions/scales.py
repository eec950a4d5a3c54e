"""`scale_test`: are two series related at any time scale, and at which?"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.methods.flips.bands import WHOLE, Band, octaves
from critcorr.methods.flips.null import SignFlipNull
from critcorr.methods.options import flip_options
from critcorr.methods.several import cauchy, stouffer
from critcorr.results.base import number
from critcorr.results.scales import ScaleTestResult
from critcorr.results.warning import announced
from critcorr.running.blocks import Batch, Progress
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine_bands
from critcorr.running.setting import Setting, covariate_terms, setting_of

_MOST_BANDS = 100
_PAST_NOISE = Band(4)  # The fastest swings of innovations are often errors of measurement.
# The say of the whole series, their innovations, those in that band, and the bands' sum; and of
# the bands one by one.
_WEIGHTS, _OF_BANDS = (0.3, 0.2, 0.1, 0.3), 0.1
_BY_WIDTH = (
    0.25  # The power of a band's width in that sum: midway from none to that of white noise.
)


def _checked_bands(bands: Any) -> tuple[Band, ...]:
    if not (isinstance(bands, list | tuple | np.ndarray) and 0 < len(bands) <= _MOST_BANDS):
        raise ValueError(f"bands must be a list of 1 to {_MOST_BANDS} (shortest, longest) periods")
    return tuple(map(Band.checked, bands))


def _summed(r: np.ndarray, keys: list[np.ndarray], setting: Setting) -> np.ndarray:
    """Return the p-value for a relation that has one sign in every band."""
    options, steps = setting.options, np.arange(setting.length)[None]
    marks = np.vstack([band.marks(steps) for band in options.bands[1:]]).astype(np.float32)
    common = (marks @ marks.T).astype(float)
    widths = common.diagonal()
    z = np.stack([SignFlipNull(own).signed_deviate(r[..., k]) for k, own in enumerate(keys)], -1)
    overlap = common / np.sqrt(np.outer(widths, widths))
    return stouffer(z, widths**_BY_WIDTH, overlap, options.alternative)


def _scales_block(pairing: Pairing, setting: Setting, x: Any, y: Any, _: Progress) -> list[Any]:
    """Return the facts of the whole series; r and p of their innovations; r, p and keys by band."""
    pairs, options = pairing.placed(x, y).pairs(setting.lag), setting.options
    (whole, _keys), *bands = examine_bands(pairs, options)
    innovations = replace(options, prewhiten=True, bands=(WHOLE, _PAST_NOISE))
    (white, _keys), (slower, _keys) = examine_bands(pairs, innovations)
    r, p = (np.stack([getattr(f, name) for f, _ in bands], -1) for name in ("statistic", "pvalue"))
    return [
        *whole,
        white.statistic,
        white.pvalue,
        slower.pvalue,
        r,
        p,
        *(keys for _, keys in bands),
    ]


def scale_test(
    x: Any,
    y: Any,
    bands: Any = None,
    *,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    lag: int = 0,
    covariates: Any = None,
    align: str | None = None,
    months: Any = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
) -> ScaleTestResult:
    """Test whether two series are related at any time scale, and show at which.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`.
    bands : sequence of (shortest, longest), optional
        Periods in steps, as for `band` in `corr_test`. By default they are octaves, 2 to 4 steps, 4
        to 8 and so on, as many as the record holds.
    statistic, trend, period, lag, covariates, align, months, alternative, axis, dim, nan_policy
        As in `corr_test`.

    Returns
    -------
    ScaleTestResult
        `pvalue` is for the hypothesis that they are related at no time scale. `to_frame()` lists
        each band's r, interval, own p-value and adjusted one, and `plot()` draws them. Dask input
        is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does for the whole series.

    Notes
    -----
    Cauchy's combination joins `corr_test` of the whole series, of their innovations (with and
    without the periods under 4 steps), of each band, and of the bands' sum. A band in which the
    series have no variance, as after a filter, is left out. The adjusted p-values are Holm's.

    References
    ----------
    Liu, Y. and Xie, J. (2020). Cauchy combination test: a powerful test with analytic p-value
    calculation under arbitrary dependency structures. Journal of the American Statistical
    Association 115, 393-402.

    Examples
    --------
    Two random walks that share only some fast noise:

    >>> rng = np.random.default_rng(0)
    >>> x, y = rng.normal(size=(2, 200)).cumsum(axis=1) + rng.normal(size=200)
    >>> result = scale_test(x, y)
    >>> result.pvalue < 0.001, result.to_frame().query("pvalue_adjusted < 0.05").shortest.tolist()
    (True, [2.0, 4.0])
    """
    options, lag = flip_options(statistic, trend, period, alternative), arguments.whole("lag", lag)
    own = None if bands is None else _checked_bands(bands)
    given = prepare(
        x, y, Request(axis, dim, nan_policy, align, covariates, lag, options.period, months)
    )
    own = own or octaves(
        given.pairing.timeline.matched(lag).size, covariate_terms(given.pairing, lag)
    )
    setting = setting_of(given.pairing, replace(options, bands=(WHOLE, *own)), lag)
    setting, batch = setting._replace(is_map=given.labelled), Batch(given)
    blocks = batch.each(partial(_scales_block, given.pairing, setting))
    facts, (white_r, white_p, slower_p, r, p, *keys) = Facts.leading(batch.all_joined(blocks))

    answered = ~np.isnan(p)
    shares = answered / np.maximum(answered.sum(axis=-1, keepdims=True), 1)
    overall = [facts.pvalue, white_p, slower_p, _summed(r, keys, setting)]
    each = np.concatenate([np.stack(overall, axis=-1), p], axis=-1)
    pvalue = cauchy(
        each,
        np.concatenate(
            [np.broadcast_to(_WEIGHTS, (*batch.shape, len(overall))), _OF_BANDS * shares], axis=-1
        ),
    )
    return ScaleTestResult(
        number(batch.labelled("pvalue", pvalue)),
        number(batch.labelled("n", facts.n)),
        announced(facts, setting),
        batch.labelled("statistic", r, {"band": None}),
        p,
        keys,
        (white_r, white_p),
        facts,
        setting,
    )
