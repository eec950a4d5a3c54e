"""`corr_matrix`: the table of correlations that papers print."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Numbers, Periods
from critcorr.engine.crossing import MOST_COLUMNS, crossing, default_test
from critcorr.engine.partial import MOST_PARTIAL, partial_pairs
from critcorr.engine.plan import PairNames
from critcorr.messages import either, option
from critcorr.options import Options
from critcorr.results.base import Result, Unpacking, adjusted, discoveries, rows_of_pairs
from critcorr.results.notes import pairing_notes, shapes_by_name
from critcorr.results.pictures import axes_for, set_title
from critcorr.results.text import USUAL_LEVEL, Lines, describe, percent, title_of
from critcorr.results.warning import announced
from critcorr.series.bands import WHOLE, Band

if TYPE_CHECKING:
    import pandas as pd

_STARS = np.array([0.05, 0.01, 0.001])  # A star for each that the adjusted p-value is below.
_MOST_PRINTED, _STRONGEST = 40, 20  # Columns of a printed matrix; pairs listed in place of more.
_CELL, _LABEL = (0.62, 0.1), 9  # Inches of a cell, at most and at least; points of a label.
_FIGURE = (7, 20)  # Inches: cells shrink to fit the first, and past the second lose labels.
_WRITTEN, _LEGIBLE = 36, 5  # Points: of a cell that holds its r, and of the smallest label.
_DARK = 0.6  # Beyond this r a cell is so dark that its text is white.
_GREY = 0.75  # Darker than the middle of the colour bar, and so none of its colours.


def _starred(r: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Return r as text with its stars, padded so that the digits line up."""
    stars = (p[..., None] < _STARS).sum(axis=-1)
    return np.vectorize(
        lambda value, count: "" if np.isnan(value) else f"{value:.2f}{'*' * count:{len(_STARS)}}",
        [object],
    )(r, stars)


def _matrix(values: np.ndarray, names: PairNames, diagonal: Numbers | None) -> "pd.DataFrame":
    """Return the pairs' values as a table. Given a diagonal, each pair fills two cells."""
    import pandas as pd

    cells = np.zeros((len(names.x), len(names.y)), values.dtype)
    cells[names.left, names.right] = values
    if diagonal is not None:
        cells[names.right, names.left] = values
        np.fill_diagonal(cells, diagonal)
    return pd.DataFrame(cells, names.x, names.y, copy=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CorrMatrixResult(Unpacking, Result):
    """A table of correlations and their tests. It unpacks to (statistic, pvalue).

    Attributes
    ----------
    statistic, pvalue, n : DataFrame
        r, its own p-value and the times used, with the columns of `frame` down the side. A column
        against itself has no p-value.
    pvalue_adjusted : DataFrame
        Benjamini-Hochberg p-values over the distinct pairs.
    cautions, allowed_for, notes : tuple of str
        As for `corr_test`.

    Methods
    -------
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        r with stars; a row for each pair, as `pairwise` gives; a heat map.

    Examples
    --------
    >>> corr_matrix(np.random.default_rng(0).normal(size=(50, 3))).pvalue.shape
    (3, 3)
    """

    _own_counts: np.ndarray | None  # Each column's n, if each pair fills two cells.
    _shapes: list[np.ndarray]  # Of the columns down the side, and of those along the top.
    _partial: bool

    def _matrix(self, values: np.ndarray, diagonal: Numbers) -> "pd.DataFrame":
        return _matrix(
            values, self._plan.pair_names, None if self._own_counts is None else diagonal
        )

    @cached_property
    def statistic(self) -> "pd.DataFrame":
        """r of each column of `frame`, down the side, with each column along the top."""
        return self._matrix(self._outcome.statistic, 1)

    @cached_property
    def pvalue_adjusted(self) -> "pd.DataFrame":
        """P-values adjusted for the false discovery rate over the distinct pairs."""
        return self._matrix(adjusted(self._outcome.pvalue), np.nan)

    @cached_property
    def n(self) -> "pd.DataFrame":
        """The times that each pair used."""
        return self._matrix(self._outcome.n, self._own_counts)

    def _allowances(self) -> tuple[str, ...]:
        x, y, *_ = self._plan.pair_names
        names = [*x] if x is y else [*x, *y]
        shapes = shapes_by_name(np.concatenate(self._shapes)[: len(names)], names, self._plan)
        return "autocorrelation", *shapes, *["all the other columns"] * self._partial

    def _notes(self) -> tuple[str, ...]:
        return pairing_notes(self._plan)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, as `pairwise` does."""
        frame, out = rows_of_pairs(self._outcome, self._plan), self._outcome
        itself = np.isnan(out.pvalue) & (out.problem == 0)
        return frame[~itself].reset_index(drop=True) if itself.any() else frame

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw a heat map that marks which r are significant after adjustment. Return the axes."""
        r, p = self.statistic.to_numpy(), self.pvalue_adjusted.to_numpy()
        r = np.where(np.isnan(p), np.nan, r)
        cell = min(np.clip(_FIGURE[0] / max(r.shape), *_CELL[::-1]), _FIGURE[1] / max(r.shape))
        ax = axes_for(ax, (cell * r.shape[1] + 3, cell * r.shape[0] + 2))
        image = ax.imshow(r, "RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
        box = ax.get_window_extent()
        points = min(box.height / r.shape[0], box.width / r.shape[1]) * 72 / ax.figure.dpi
        every = int(np.ceil(_LEGIBLE / points))
        style = {"fontsize": min(_LABEL, points * every), "parse_math": False}
        rows, columns = (list(map(str, names))[::every] for names in self.statistic.axes)
        ax.set_yticks(range(0, r.shape[0], every), rows, **style)
        ax.set_xticks(range(0, r.shape[1], every), columns, rotation=90, **style)
        ax.tick_params(length=0)
        ax.set_facecolor(str(_GREY))
        key = f"not significant at a false discovery rate of {percent(alpha)}"
        if points >= _WRITTEN * 0.85:
            for (i, j), value in np.ndenumerate(r):
                text = f"{value:.2f}" if p[i, j] < alpha else f"({value:.2f})"
                style = {"color": "w" if abs(value) > _DARK else "k", "fontsize": 8}
                style["fontweight"] = "bold" if p[i, j] < alpha else "normal"
                ax.text(j, i, text * (not np.isnan(value)), ha="center", va="center", **style)
            key = f"in brackets: {key}" + "; grey: not tested" * bool(np.isnan(r).any())
        else:
            covered = np.where(p >= alpha, _GREY, np.nan)
            ax.imshow(covered, "gray", vmin=0, vmax=1, interpolation="nearest")
            key = f"grey: {key}, or not tested"
        what, lag = "partial r" if self._partial else "r", self._plan.options.lag
        ax.figure.colorbar(image, ax=ax, label=what, shrink=0.7)
        later = f"; columns at a lag of {lag}" * bool(lag)
        at_once = replace(self._plan, options=replace(self._plan.options, lag=0))
        title = title_of(self._outcome, at_once, "Correlations")
        set_title(ax, f"{title}{later}\n{key}")
        return ax

    def _conclusion(self, alpha: float) -> str:
        return discoveries(self._outcome.pvalue, self._plan, alpha)

    def verdict(self, alpha: float = USUAL_LEVEL) -> str:
        """Return how many of the distinct pairs are significant, in one sentence."""
        return self._conclusion(alpha)

    def _table(self, alpha: float) -> "pd.DataFrame":
        import pandas as pd

        if self.statistic.shape[1] > _MOST_PRINTED:
            rows = self.to_frame().nsmallest(_STRONGEST, "pvalue").set_index(["x", "y"])
            starred = _starred(rows.statistic.to_numpy(), rows.pvalue_adjusted.to_numpy())
            return rows[["pvalue", "pvalue_adjusted", "n"]].assign(r=starred)
        # An r that has no p-value would pass for one that has earned no star.
        r = self.statistic.mask(self._matrix(self._outcome.problem, 0) > 0)
        cells = _starred(r.to_numpy(), self.pvalue_adjusted.to_numpy())
        if self._own_counts is None:
            return pd.DataFrame(cells, *self.statistic.axes)
        cells[np.triu_indices(len(cells))] = ""
        return pd.DataFrame(cells, *self.statistic.axes).iloc[1:, :-1]

    def _lines(self, alpha: float) -> Lines:
        lines = describe(self._plan, ["all the other columns"] * self._partial)
        levels = ", ".join(f"{'*' * k} below {p:g}" for k, p in enumerate(_STARS, 1))
        lines.append(("stars", f"for the adjusted p-value: {levels}"))
        wide = self.statistic.shape[1] > _MOST_PRINTED
        return lines + [("shown", "the strongest pairs, since the matrix is too wide")] * wide

    def __repr__(self) -> str:
        return f"CorrMatrixResult(shape={self.statistic.shape})"


def corr_matrix(
    frame: Columns,
    other: Columns | None = None,
    partial: bool = False,
    *,
    lag: int = 0,
    prewhiten: bool = False,
    band: Periods | None = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    covariates: Columns | None = None,
    align: str | None = None,
    months: Months = None,
    alternative: str = "two-sided",
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> CorrMatrixResult:
    """Correlate every column with every other, and test each pair as `corr_test` does.

    Parameters
    ----------
    frame : DataFrame
        Up to 5000 series, one to a column, as for `pairwise`. Each pair uses the times that both
        of its columns have.
    other : DataFrame or Series, optional
        Correlate the columns of `frame` with these instead, in up to 12.5 million pairs.
    partial : bool
        Correlate each pair given all the other columns, of which there may be 300 in all. That
        uses the times that every column has. It takes no `other`, `lag`, `prewhiten` or `band`.
    lag : int
        The steps by which the series down the side lead those along the top.
    covariates
        As in `corr_test`. They may also be names of columns, which are then not paired.
    prewhiten, band, statistic, trend, period, align, months, alternative
        As in `corr_test`.
    nan_policy, keep_sentinels
        As in `corr_test`, for each column.

    Returns
    -------
    CorrMatrixResult
        `statistic`, `pvalue`, `pvalue_adjusted` and `n` are DataFrames. `summary()` prints r with
        stars from the adjusted p-values, and `plot()` draws a heat map.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does, once for all pairs, naming the columns.

    Notes
    -----
    A partial r is that of `corr_test` with the other columns as covariates. Its p-value comes from
    one regression for each column instead of two for each pair, and so differs a little.

    Examples
    --------
    >>> import pandas as pd
    >>> chain = np.random.default_rng(0).normal(size=(100, 3)).cumsum(axis=1)
    >>> result = corr_matrix(pd.DataFrame(chain, columns=list("abc")), partial=True)
    >>> (result.pvalue_adjusted.loc["a"] < 0.05).to_dict()
    {'a': False, 'b': True, 'c': False}
    """
    from critcorr.inputs.times.seasons import differ

    arguments.flag("partial", partial)
    options = Options(
        alternative=alternative,
        statistic=statistic,
        prewhiten=prewhiten,
        band=Band.checked(band),
        lag=lag,
        trend=trend,
        period=period,
        align=align,
        months=months,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    two = {"other": other is not None, "lag": lag, "a season for each side": differ(months)}
    lacking = two | {"prewhiten": prewhiten, "band": options.band != WHOLE}
    if partial and (name := next((name for name, given in lacking.items() if given), None)):
        raise ValueError(
            option("partial", True)
            + f" takes no {name}; name what to allow for with "
            + either("covariates=", "--given")
        )
    itself = other is None
    other = frame if itself and any(two.values()) else other
    pairs = crossing(frame, other, options, covariates, MOST_PARTIAL if partial else MOST_COLUMNS)
    out, shapes = partial_pairs(pairs) if partial else default_test(pairs)
    plan, names, counts = pairs.plan, pairs.plan.pair_names, None
    if other is None:
        counts = out.n[0] if partial else np.count_nonzero(~np.isnan(pairs.series.x), axis=1)
    elif itself:  # A series is related to its own past, so there is nothing to test.
        out.pvalue[names.left == names.right] = np.nan
    return CorrMatrixResult(
        pvalue=_matrix(out.pvalue, names, np.nan if other is None else None),
        _own_counts=counts,
        _shapes=shapes,
        _partial=partial,
        _outcome=out,
        _plan=plan,
        _cautions=announced(out, plan),
    )
