"""`scale_test`: are two series related at any time scale, and at which?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Numbers, Periods, TimeSeries
from critcorr.constants import SCALE_BANDS_WEIGHT
from critcorr.engine.combining import cauchy, holm
from critcorr.engine.limits import checked_for
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.results.base import BatchResult, counts, frame_of, named_rows
from critcorr.results.pictures import axes_for, legend_above
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
    format_pvalue,
    percent,
    stated_pvalue,
    steps_of,
    title_of,
)
from critcorr.results.warning import announced
from critcorr.series.bands import Band, octaves
from critcorr.tempering.null import LooksNull
from critcorr.tempering.pair import one_look

if TYPE_CHECKING:
    import pandas as pd

_MOST_BANDS = 100
# The slow look and the innovations share the weight that the bands leave. The fast look would
# nearly repeat the innovations, and with them any false find in smoothed series.
_OF_EACH = (1 - SCALE_BANDS_WEIGHT) / 2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScaleTestResult(BatchResult):
    """The test of two series at every time scale.

    Attributes
    ----------
    pvalue, n
        For the hypothesis that they are related at no time scale; and the times used. For a batch
        they are arrays, and for xarray input DataArrays.
    cautions, allowed_for, notes : tuple of str
        As for `corr_test` of the whole series.

    Methods
    -------
    to_frame(confidence_level=0.95)
        Every band: its periods, r, its interval, its own p-value and the adjusted one.
    plot(ax=None, alpha=0.05)
        r and its interval against the period.
    summary()
        All of it as text.

    Examples
    --------
    >>> list(scale_test(*np.random.default_rng(0).normal(size=(2, 100))).to_frame())
    ['shortest', 'longest', 'statistic', 'low', 'high', 'pvalue', 'pvalue_adjusted']
    """

    _bands: tuple[Band, ...]
    _statistic: Numbers  # These three have the band along their last axis.
    _pvalue: np.ndarray
    _looks: np.ndarray
    _innovations: tuple[np.ndarray, np.ndarray]  # Their r and p.

    def _allowances(self) -> tuple[str, ...]:
        return (*super()._allowances(), "the search over time scales")

    def _notes(self) -> tuple[str, ...]:
        """They tell, for example, that a band was left out."""
        lost = np.isnan(self._pvalue).any(axis=-1) & ~np.isnan(self._outcome.pvalue)
        message = "Bands in which a series has no variance were left out."
        return (*super()._notes(), *[message] * bool(lost.any()))

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each band, and in a batch for each pair, whose place is the index."""
        alpha = 1 - arguments.level("confidence_level", confidence_level)
        r = np.asarray(self._statistic)
        low, high = LooksNull(self._looks).interval(r, alpha, self._plan.options.alternative)
        columns = {"statistic": self._statistic, "low": low, "high": high, "pvalue": self._pvalue}
        shortest, longest = np.transpose(self._bands)
        columns["pvalue_adjusted"] = holm(self._pvalue)
        return frame_of(columns, self._plan.columns, {"shortest": shortest, "longest": longest})

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw each band's r and its interval, in colour where it stands out. Return the axes."""
        if np.size(self.pvalue) != 1:
            raise ValueError("plot draws a single pair; for a field, plot the map result.pvalue")
        if np.isnan(self.pvalue):
            raise ValueError("plot needs a pair that has an answer")
        level, ax = float(arguments.level("alpha", alpha)), axes_for(ax)
        table = self.to_frame(1 - level).dropna()
        table["longest"] = table.longest.clip(upper=max(self._plan.length, *(2 * table.shortest)))
        clear = table.pvalue_adjusted < level
        for marks, colour, what in (
            (clear, "C3", "significant"),
            (~clear, "0.45", "not significant"),
        ):
            if len(rows := table[marks]):
                width, label = rows.longest - rows.shortest, f"{what}, allowing for all the bands"
                style: dict[str, Any] = {
                    "align": "edge",
                    "color": colour,
                    "alpha": 0.25,
                    "edgecolor": "w",
                }
                ax.bar(rows.shortest, rows.high - rows.low, width, rows.low, label=label, **style)
                ax.hlines(rows.statistic, rows.shortest, rows.longest, colour, linewidth=2.5)
        ax.axhline(0, color="0.2", linewidth=0.7)
        ax.set(xscale="log", ylim=(-1.03, 1.03), xlabel=f"period, in {steps_of(self._plan)}")
        ax.set_ylabel(f"r, with its {percent(1 - level)} interval")
        ticks = np.unique(table[["shortest", "longest"]])
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.minorticks_off()
        title = title_of(self._outcome, self._plan, "{x} and {y} by time scale")
        legend_above(ax, f"{title}: {stated_pvalue(float(np.squeeze(self.pvalue)))}")
        return ax

    def _conclusion(self, alpha: float) -> str:
        outcome = at_level(self.pvalue, alpha)
        return f"The relation is {outcome}, allowing for the search over time scales."

    def _lines(self, alpha: float) -> Lines:
        lines = describe(self._plan)
        if np.ndim(self.pvalue):
            return lines + counts(self.pvalue, self._plan, alpha)
        lines.append(("p-value", f"{format_pvalue(self.pvalue)}, for a relation at any time scale"))
        whole = ("all periods", self._outcome.statistic, self._outcome.pvalue)
        for what, r, p in (whole, ("innovations", *self._innovations)):
            lines.append(
                (what, f"r = {np.squeeze(r):.2f}, p = {format_pvalue(float(np.squeeze(p)))}")
            )
        for band, row in zip(self._bands, self.to_frame(1 - alpha).itertuples(), strict=True):
            message = f"r = {row.statistic:.2f} ({row.low:.2f} to {row.high:.2f}), p = "
            message += f"{format_pvalue(row.pvalue)}, adjusted {format_pvalue(row.pvalue_adjusted)}"
            lines.append((str(band), "no variance" if np.isnan(row.pvalue) else message))
        return lines

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        overall = {"pvalue": self.pvalue, "n": self.n}
        return named_rows(self._plan, partial(frame_of, overall, self._plan.columns))

    def __repr__(self) -> str:
        numbers = (
            f"shape={self.pvalue.shape}" if np.ndim(self.pvalue) else f"pvalue={self.pvalue:.3g}"
        )
        return f"ScaleTestResult({numbers}, bands={len(self._bands)})"


def _checked_bands(bands: object) -> tuple[Band, ...]:
    if not (isinstance(bands, list | tuple | np.ndarray) and 0 < len(bands) <= _MOST_BANDS):
        raise ValueError(f"bands must be a list of 1 to {_MOST_BANDS} (shortest, longest) periods")
    return tuple(map(Band.checked, bands))


def _at_every_scale(bands: tuple[Band, ...], part: Part) -> list[np.ndarray]:
    """Return the whole series' outcome; r and p of their innovations; r, p and looks by band."""
    whole, white = part.test(), part.asking(prewhiten=True).test()
    banded = part.with_pvalues(Outcome.stacked([part.asking(band=v).measured() for v in bands]))
    return [*whole, white.statistic, white.pvalue, banded.statistic, banded.pvalue, banded.null]


def scale_test(
    x: TimeSeries,
    y: TimeSeries,
    bands: Sequence[Periods] | None = None,
    *,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    lag: int = 0,
    covariates: Columns | None = None,
    align: str | None = None,
    months: Months = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> ScaleTestResult:
    """Test whether two series are related at any time scale, and show at which.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`.
    bands : sequence of (shortest, longest), optional
        Periods in steps, as for `band` in `corr_test`. By default they are octaves, 2 to 4 steps, 4
        to 8 and so on, as many as the record holds.
    statistic, trend, period, lag, covariates, align, months, alternative
        As in `corr_test`.
    axis, dim, nan_policy, keep_sentinels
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
    Cauchy's combination joins the tests of the slow look of `corr_test`, whatever the sign of r, of
    the innovations and of each band. Each series is fitted once. The adjusted p-values are Holm's.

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
    options = Options(
        alternative=alternative,
        statistic=statistic,
        lag=lag,
        trend=trend,
        period=period,
        align=align,
        months=months,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    tried = None if bands is None else _checked_bands(bands)
    plan = Plan.of(x, y, options, covariates)
    tried = tried or octaves(plan.length, plan.options.covariate_terms)
    for band in tried:
        checked_for(plan.pairing, replace(options, band=band))
    found = plan.run(partial(_at_every_scale, tried), weight=len(tried))
    out, (white_r, white_p, r, p, looks) = Outcome.leading(found)

    answered = ~np.isnan(p)
    shares = answered / np.maximum(answered.sum(axis=-1, keepdims=True), 1)
    slow = LooksNull(one_look(out.null, -1)).either_side(alternative) + 0 * out.pvalue
    overall = np.stack([slow, white_p], axis=-1)
    weights = np.concatenate(
        [np.full(overall.shape, _OF_EACH), SCALE_BANDS_WEIGHT * shares], axis=-1
    )
    return ScaleTestResult(
        **plan.shown(pvalue=cauchy(np.concatenate([overall, p], axis=-1), weights)),
        _bands=tried,
        _statistic=plan.labelled("statistic", r, {"band": None}),
        _pvalue=p,
        _looks=looks,
        _innovations=(white_r, white_p),
        _outcome=out,
        _plan=plan,
        _cautions=announced(out, plan),
    )
