"""From pairs of series to the numbers that a method's null distribution is keyed on."""

from dataclasses import dataclass

import numpy as np

from critcorr import arguments, checks, quenouille, seasons, spectral
from critcorr.estimators import Residuals, lag_one, residuals
from critcorr.nulls import SHORTEST, BetaNull, Null, null_given
from critcorr.pairs import Pairs, Piece
from critcorr.tables.store import FITTED_TERMS, Folder

_ESTIMATOR = {"product": "least-squares", "bartlett": "acf", "mcgregor": "acf"}
MISSING, INFINITE, CONSTANT, SHORT, DEGENERATE = range(1, 6)  # Why a pair has no answer.


@dataclass(frozen=True)
class Options:
    """How to test. Creating one checks it."""

    method: str = "surface"
    trend: str = "c"
    alternative: str = "two-sided"
    period: int | None = None
    order: int | None = None
    tables: Folder = None

    def __post_init__(self) -> None:
        arguments.check_test(self.method, self.trend, self.alternative)
        if self.method == "population":
            raise ValueError(
                "method 'population' needs the true coefficients: call critcorr.pvalue with them"
            )
        if self.period is not None:
            object.__setattr__(self, "period", arguments.count("period", self.period, 2))
            if self.trend == "n":
                raise ValueError("period fits seasonal means, so it needs trend='c' or 'ct'")
        if self.order is not None:
            object.__setattr__(self, "order", arguments.count("order", self.order, 0))
            if self.method != "partial" or self.order > quenouille.MOST_LAGS:
                raise ValueError(f"order is for method='partial', up to {quenouille.MOST_LAGS}")

    @property
    def shortest(self) -> int:
        """The fewest values that can be tested: with a period, three cycles."""
        least = SHORTEST.get(self.method, 8)
        if self.order:
            least = max(least, 3 * self.order + 4)
        return max(least + 2 * self.period, 3 * self.period) if self.period else least


class Measurements:
    """Flat arrays, one entry a pair."""

    def __init__(self, pairs: Pairs, options: Options, check: bool) -> None:
        self.options, self.shape, self.length = options, pairs.shape, pairs.x.shape[1]
        size = len(pairs.left)
        self.r, self.r1, self.r2 = np.full((3, size), np.nan)
        self.n, self.order = np.zeros((2, size), np.int64)
        self.gap, self.breaks = np.zeros((2, size), np.int64)  # The longest gap, and how many.
        self.problem = np.zeros(size, np.int8)
        # The length that the null takes, or for "partial" its degrees of freedom.
        self._size = np.full(size, float(options.shortest))
        self.findings = np.zeros((2, 3, size), int) if check else None
        if options.method == "spectral":
            self._weights = np.full((size, min(self.length, spectral.KEPT) + 1), np.nan)
        for piece in pairs.pieces():
            self._add(piece)
        np.minimum(np.maximum(self.r, -1, out=self.r), 1, out=self.r)

    def _add(self, piece: Piece) -> None:
        options, where, n = self.options, piece.where, piece.x.shape[1]
        self.n[where] = n
        if n < options.shortest:
            self.problem[where] = SHORT if n else MISSING
            return
        if piece.times is not None:
            gaps = np.diff(piece.times) - 1
            self.gap[where], self.breaks[where] = gaps.max(axis=-1), (gaps > 0).sum(axis=-1)
        x = residuals(piece.x, options.trend, options.period, piece.times)
        y = residuals(piece.y, options.trend, options.period, piece.times)
        estimator = _ESTIMATOR.get(options.method, "end-weighted")
        self.r1[where], self.r2[where] = r1, r2 = lag_one(x, estimator), lag_one(y, estimator)
        if options.method == "partial":
            r = self._partial(piece, x, y)
        else:
            r = np.vecdot(x.values, y.values) / (np.sqrt(x.square) * np.sqrt(y.square))
            self._size[where] = n
        if options.method == "spectral":
            w = spectral.weights(x, y, options.trend, options.period)
            self._weights[where] = np.pad(w, ((0, 0), (0, self._weights.shape[1] - w.shape[1])))
        elif options.period and options.method != "partial":
            self._size[where] = seasons.equivalent_length(x, y, options.period)
        self.r[where] = r
        if (failed := np.isnan(r + r1 + r2)).any():
            infinite = np.isinf(piece.x).any(axis=1) | np.isinf(piece.y).any(axis=1)
            causes = [x.constant | y.constant, infinite, np.isnan(x.square + y.square), failed]
            self.problem[where] = np.select(causes, [CONSTANT, INFINITE, MISSING, DEGENERATE])
        if self.findings is not None:
            both = Residuals(*map(np.concatenate, zip(x, y, strict=True)))
            found = np.array(checks.inspect(both, options.trend, options.period))
            self.findings[0][:, where], self.findings[1][:, where] = np.split(found, [len(r1)], 1)

    def _partial(self, piece: Piece, x: Residuals, y: Residuals) -> np.ndarray:
        options, where, n = self.options, piece.where, x.values.shape[1]
        usable = ~np.isnan(x.square + y.square)
        if options.order is None:
            order = np.maximum(*(quenouille.chosen_order(s, options.trend) for s in (x, y)))
        else:
            order = np.full(len(usable), options.order)
        units = np.broadcast_arrays(x.units(), y.units())
        r = np.full(len(usable), np.nan)
        times = np.broadcast_to(
            np.arange(n) if piece.times is None else piece.times, units[0].shape
        )
        for lags in np.unique(order[usable]).tolist():
            rows = usable & (order == lags)
            season = times[rows] % options.period if options.period else None
            r[rows] = quenouille.partial_correlation(
                units[0][rows], units[1][rows], lags, options.trend, season
            )
        fitted = FITTED_TERMS[options.trend] + (options.period or 1) - 1
        self.order[where], self._size[where] = order, n - 3 * order - fitted - 1
        return r

    def null(self) -> Null:
        """Return the pairs' null distributions, in the shape of the result."""
        options, shape = self.options, self.shape
        if options.method == "spectral":
            return spectral.SignFlipNull(self._weights.reshape(*shape, self._weights.shape[1]))
        if options.method == "partial":
            return BetaNull(np.where(self.problem, np.nan, self._size).reshape(shape))
        size, r1, r2 = (v.reshape(shape) for v in (self._size, self.r1, self.r2))
        return null_given(options.method, options.trend, size, r1, r2, options.tables)
