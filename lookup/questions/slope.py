"""`linregress`: the slope of y on x, with an interval that allows for autocorrelation."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.methods.options import flip_options
from critcorr.results.slope import LinregressResult, Scatter
from critcorr.results.text import USUAL_LEVEL
from critcorr.results.warning import announced
from critcorr.running.blocks import Batch, Progress
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine
from critcorr.running.samples import terms_of
from critcorr.running.setting import Setting, setting_of
from critcorr.running.slopes import agreeing, intervals

_THOROUGH = 1000  # Pairs. Up to so many, the test itself confirms every end, in a few seconds.


def _block(
    pairing: Pairing,
    setting: Setting,
    wanted: list[tuple[str, float]],
    thorough: bool,
    x: Any,
    y: Any,
    _: Progress,
) -> list[np.ndarray]:
    """Return the facts, the lines, and the ends for each wanted alternative and level."""
    pairs, each = pairing.placed(x, y).pairs(setting.lag), []
    facts, keys = examine(pairs, setting.options)
    for alternative, alpha in wanted:
        options, p = replace(setting.options, alternative=alternative), facts.pvalue
        if alternative != setting.options.alternative:
            p = options.law()(keys).pvalue(facts.statistic, alternative)
        lines, ends = intervals(pairs, options, facts, alpha, thorough)
        each.append(agreeing(ends, lines.slope, np.ravel(p) < alpha).reshape(*pairs.shape, 2))
    own = lines.slope, lines.intercept, lines.usual_width(facts.n.ravel(), facts.shaped().ravel())
    return [*facts, *(v.reshape(pairs.shape) for v in own), *each]


def _run(batch: Batch, pairing: Pairing, setting: Setting, wanted: list[tuple[str, float]]) -> list:
    work = partial(_block, pairing, setting, wanted, math.prod(batch.shape) <= _THOROUGH)
    return batch.all_joined(batch.each(work))


def _ends_at(batch: Batch, pairing: Pairing, setting: Setting, alpha: float) -> np.ndarray:
    return _run(batch, pairing, setting, [(setting.options.alternative, alpha)])[-1]


def _scatter(batch: Batch, pairing: Pairing, setting: Setting) -> Scatter:
    """Return one pair's values less whatever was removed, about their own means."""
    (piece,) = pairing.placed(*map(np.asanyarray, (batch.x, batch.y))).pairs(setting.lag).pieces()
    terms = terms_of(piece.times, piece.covariates, setting.options)
    x, y = (terms.removed(v)[0] + v.mean() for v in (piece.x, piece.y))
    return x, y


def linregress(
    x: Any,
    y: Any,
    *,
    prewhiten: bool = False,
    band: tuple[float | None, float | None] | None = None,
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
) -> LinregressResult:
    """Regress y on x, with an interval for the slope that allows for autocorrelation.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`. One series against a field gives a regression map.
    prewhiten : bool
        Give the slope at which the innovations of x and of y - slope * x are uncorrelated. It is
        far more precise between persistent series.
    band : (shortest, longest), optional
        Give the least-squares slope at these periods.
    trend, period, covariates
        These are fitted too, so that the slope is the coefficient of x in a multiple regression.
    lag, align, months, alternative, axis, dim, nan_policy
        As in `corr_test`.

    Returns
    -------
    LinregressResult
        It unpacks to `slope`, `intercept`, `rvalue`, `pvalue` and `stderr`, as SciPy's does.
        `confidence_interval()` gives the interval. Dask input is computed chunk by chunk, into a
        result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does. Time itself as x gets an AssumptionWarning: this is no test of a trend.

    Notes
    -----
    The interval holds every slope b for which `corr_test(x, y - b * x)` accepts, so it excludes 0
    just when `pvalue` is below the level. It need not be symmetric. Where the series share a trend
    it is wide or infinite, and `notes` says what to try.

    Examples
    --------
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1)
    >>> result = linregress(x, 2 * x + noise)
    >>> low, high = result.confidence_interval()
    >>> bool(low < 2 < high)
    True
    """
    options = flip_options("pearson", trend, period, alternative, prewhiten, band)
    lag = arguments.whole("lag", lag)
    given = prepare(
        x, y, Request(axis, dim, nan_policy, align, covariates, lag, options.period, months)
    )
    setting = setting_of(given.pairing, options, lag)._replace(is_map=given.labelled)
    batch = Batch(given, later=True)
    wanted = [(each, USUAL_LEVEL) for each in dict.fromkeys([alternative, "two-sided"])]
    facts, own = Facts.leading(_run(batch, given.pairing, setting, wanted))
    return LinregressResult._of(
        facts,
        own,
        announced(facts, setting),
        setting,
        batch.labelled,
        *(partial(work, batch, given.pairing, setting) for work in (_ends_at, _scatter)),
    )
