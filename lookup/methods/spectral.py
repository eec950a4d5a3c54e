"""The sign-flip test on cosine coefficients, for series that are not AR(1).

The products w[k] of two unit series' orthonormal DCT-II coefficients sum to r. For unrelated
series each sign is close to a fair coin, so p = P(|sum of ±w[k]| >= |r|). The largest weights are
enumerated, and the rest follow a saddlepoint approximation. Nothing is random.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy  # Its fft loads on first use.
from scipy.special import ndtr

from critcorr.methods.nulls import Null
from critcorr.methods.record import Assumes, Measured, Method, Sample
from critcorr.series.estimators import lag_one
from critcorr.series.residuals import Residuals
from critcorr.series.seasons import cosine_freedom
from critcorr.series.trend import trend_pvalue

KEPT = 128  # Weights kept singly. The smaller ones act as one normal, whose variance is kept.
_ENUMERATED = 9
_FEW = 20  # With no more weights than this, the enumeration always goes deeper.
_SMALL = 0.03  # So it does below this p-value, if the weights left over are lumpy.
_MOST_OPEN = 2048  # Undecided patterns at which the deeper enumeration stops.
_TIE = 1e-13  # The observed signs must count as reaching |r|, whatever the rounding.
_TILTS = np.r_[np.arange(1, 13) * 0.4, 4.8 * 1.3 ** np.arange(1, 11)]
_SIGNS = 1.0 - 2 * (np.arange(2**_ENUMERATED) >> np.arange(_ENUMERATED)[:, None] & 1)


def _sines(units: np.ndarray) -> np.ndarray:
    return scipy.fft.dst(units, norm="ortho")


def _line_and_cosines(units: np.ndarray) -> np.ndarray:
    """Return the coefficient of a line, then the cosine coefficients of what it leaves."""
    line = np.arange(units.shape[1]) - (units.shape[1] - 1) / 2
    line /= np.linalg.norm(line)
    slope = units @ line
    out = scipy.fft.dct(units - slope[:, None] * line, norm="ortho")
    out[:, 0] = slope  # The constant term's place is free.
    return out


def _other_bases(x: Residuals, y: Residuals, trend: str) -> Iterator[tuple[np.ndarray, Callable]]:
    """Yield the pairs whose cosine coefficients have tied signs, with a basis that unties them."""
    # Two alternating series would be rejected 12% of the time at n = 30. Sines are the mirror
    # image of cosines, as such series are of persistent ones.
    r1, r2 = lag_one(x, "end-weighted"), lag_one(y, "end-weighted")
    yield (r1 < 0) & (r1 * r2 > 0.25), _sines
    # A trend gives every odd cosine one sign. The longer the series, the more of them stand above
    # the noise: two trending series would be rejected 6% of the time at n = 100, and 7% at 300.
    if trend == "c" and x.values.shape[1] > 100:
        yield np.maximum(trend_pvalue(x)[0], trend_pvalue(y)[0]) < 0.003, _line_and_cosines


def weights(x: Residuals, y: Residuals, trend: str, period: int | None) -> np.ndarray:
    """Return rows of the KEPT largest |w[k]|, largest first, then the variance of the others."""
    units = x.units(), y.units()
    w = np.abs(scipy.fft.dct(units[0], norm="ortho") * scipy.fft.dct(units[1], norm="ortho"))
    if period:
        w[:, 1:] /= np.sqrt(cosine_freedom(w.shape[1], period))
    else:
        for rows, basis in _other_bases(x, y, trend):
            if rows.any():
                first, second = (basis(np.broadcast_to(unit, w.shape)[rows]) for unit in units)
                w[rows] = np.abs(first * second)
    w[w < 1e-15] = 0  # Rounding only, as in the constant term.
    w = np.sort(w, axis=1)[:, ::-1]
    return np.column_stack([w[:, :KEPT], np.vecdot(w[:, KEPT:], w[:, KEPT:])])


def _rest_beyond(w: np.ndarray, variance: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return P(sum of ±w + normal >= x), for a row of thresholds x to each row of weights.

    Barndorff-Nielsen's r* is computed along a fixed ladder of tilts and interpolated, so no
    saddlepoint equation is solved.
    """
    spread = np.sqrt(np.vecdot(w, w) + variance)[:, None]
    scale = np.maximum(spread, 1e-150)
    w, normal, x = w / scale, variance[:, None] / scale**2 + (spread == 0), x / scale
    tilted = _TILTS[:, None] * w[:, None, :]
    decay = np.exp(-2 * tilted)
    tanh = (1 - decay) / (1 + decay)
    cumulant = (tilted + np.log(0.5 + 0.5 * decay)).sum(axis=2) + normal * _TILTS**2 / 2
    mean = np.vecdot(tanh, w[:, None, :]) + normal * _TILTS
    curvature = np.vecdot(1 - tanh * tanh, (w * w)[:, None, :]) + normal
    root = np.sqrt(2 * (_TILTS * mean - cumulant))
    deviate = root + np.log(_TILTS * np.sqrt(curvature + 1e-300) / root) / root
    origin = np.zeros((len(w), 1))
    mean = np.hstack([origin, mean])
    deviate = np.maximum.accumulate(np.hstack([origin, deviate]), axis=1)
    z = np.array([np.interp(*row) for row in zip(np.abs(x), mean, deviate, strict=True)])
    z[np.abs(x) > np.where(normal > 0, np.inf, w.sum(axis=1, keepdims=True))] = np.inf
    z[spread[:, 0] == 0] = np.inf
    return ndtr(-np.copysign(z, x))


def _deep_tail(w: np.ndarray, variance: float, size: float) -> float:
    """Enumerate one pair's signs in order, following only the patterns still undecided."""
    reach = np.r_[np.cumsum(w[::-1])[::-1], 0.0] + 9 * np.sqrt(variance)
    needed, share, depth = np.array([size]), 0.0, 0
    while 0 < len(needed) <= _MOST_OPEN and depth < len(w):
        needed = np.concatenate([needed - w[depth], needed + w[depth]])
        depth += 1
        share += np.count_nonzero(needed <= -reach[depth]) * 0.5**depth
        needed = needed[(needed > -reach[depth]) & (needed <= reach[depth])]
    if len(needed):
        share += (
            _rest_beyond(w[None, depth:], np.array([variance]), needed[None]).sum() * 0.5**depth
        )
    return 2 * share


def _tail(rows: np.ndarray, size: np.ndarray) -> np.ndarray:
    w, variance, size = rows[:, :-1], rows[:, -1], size - _TIE
    top, rest = w[:, :_ENUMERATED], w[:, _ENUMERATED:]
    count = np.count_nonzero(w, axis=1)
    few = count <= _FEW
    p = np.ones(len(w))
    lumpy = few
    if not few.all():
        p = 2 * _rest_beyond(rest, variance, size[:, None] - top @ _SIGNS).mean(axis=1)
        lumpy = rest[:, 0] ** 2 > 0.1 * (np.vecdot(rest, rest) + variance)
    for i in np.flatnonzero(few | (lumpy & (p < _SMALL))):
        p[i] = min(_deep_tail(w[i], variance[i], size[i]), 1 if few[i] else _SMALL)
    # The observed signs and their opposite always count, so p is never zero.
    reachable = (size <= w.sum(axis=1)) & (variance == 0)
    return np.clip(p, np.where(reachable, 2 * 0.5**count, 0), 1)


def _bound(rows: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Bisect for the largest |r| whose p-value is still at least alpha."""
    low, high = np.zeros(len(rows)), np.ones(len(rows))
    for _ in range(46):
        middle = (low + high) / 2
        inside = _tail(rows, middle) >= alpha
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


class SignFlipNull(Null):
    """The distribution of the sum of ±w[k], for an array whose last axis is from `weights`."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows.reshape(-1, rows.shape[-1])
        self.index = np.arange(len(self.rows)).reshape(rows.shape[:-1])

    def _each(self, function: Callable[..., np.ndarray], value: np.ndarray) -> np.ndarray:
        index, value = np.broadcast_arrays(self.index, value)
        out = np.full(index.size, np.nan)
        which, values = index.ravel(), value.ravel()
        known = np.flatnonzero(~np.isnan(self.rows[which, 0] + values))
        for start in range(0, len(known), 32):
            part = known[start : start + 32]
            out[part] = function(self.rows[which[part]], values[part])
        return out.reshape(index.shape)

    def tail(self, size: np.ndarray) -> np.ndarray:
        return self._each(_tail, size)

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        return self._each(_bound, alpha)

    def pvalue(self, r: np.ndarray, alternative: str) -> np.ndarray:
        if alternative == "two-sided":
            return self.tail(np.abs(r))
        # The distribution has atoms, and on the far side the observed one belongs to the tail.
        near = (r > 0) == (alternative == "greater")
        both = self.tail(np.abs(r) + np.where(near, 0, 2 * _TIE))
        return np.where(near, both / 2, 1 - both / 2)


def _measure(sample: Sample) -> Measured:
    return Measured(sample.correlation(), weights(sample.x, sample.y, sample.trend, sample.period))


SPECTRAL = Method(
    name="spectral",
    help="flips the signs of cosine coefficients; for any serial dependence",
    trends=("c", "ct"),
    shortest=8,
    estimator="end-weighted",
    assumes=Assumes.NO_TREND | Assumes.NO_CYCLE,
    measure=_measure,
    law=lambda trend, folder: SignFlipNull,
    from_numbers=False,
    key_count=lambda n: min(n, KEPT) + 1,
)
