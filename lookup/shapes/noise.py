"""The noise that shapes are judged against: a second-order autoregression, at the true times.

*Innovations* are what a series' past does not predict.
"""

from typing import NamedTuple

import numpy as np

NOTHING = 1e-30  # Keeps a row of zeros from dividing by zero, in single precision too.
_NEAR_ONE = 1 - 1e-9  # At 1 itself the first value would have no finite variance.
_LONGEST_GAP = 32  # Steps. Any longer gap counts as this long, and the search finds its jump.
_FADED = 1e-4  # What is left of a pulse when it is no longer worth following.
_FEWEST_ADJACENT = 1 / 8  # Of the values. With fewer neighbours than this, gaps are closed up.


def centred(series: np.ndarray) -> np.ndarray:
    """Return each series less its mean."""
    n = series.shape[-1]
    return series - (np.vecdot(series, np.ones(n, series.dtype)) / n)[..., None]


def unit(series: np.ndarray) -> np.ndarray:
    """Return each series at unit length, or as zeros."""
    return series * ((np.vecdot(series, series) + NOTHING) ** -0.5)[..., None]


def product(series: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return each series times a matrix, by one call of BLAS."""
    return (series.reshape(-1, len(matrix)) @ matrix).reshape(*series.shape[:-1], -1)


def reflection(late: np.ndarray, early: np.ndarray, used: np.ndarray | None = None) -> np.ndarray:
    """Return Burg's correlation of two stretches, from -1 to 1, at the `used` places."""
    if used is not None:
        used = used | (used.mean(axis=-1, keepdims=True) < _FEWEST_ADJACENT)
        late, early = late * used, early * used
    return 2 * np.vecdot(late, early) / (np.vecdot(late, late) + np.vecdot(early, early) + NOTHING)


def lag_one_rate(series: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the coefficient of an AR(1) fit, from the values that have no gap between them."""
    gaps = gaps_of(steps)
    return reflection(series[..., 1:], series[..., :-1], None if gaps is None else gaps == 1)


def lag_one_innovations(series: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the n - 1 innovations of that fit, at unit length, and its coefficient."""
    rate = lag_one_rate(series, steps)
    return unit(centred(series[..., 1:] - rate[..., None] * series[..., :-1])), rate


def decaying(pulses: np.ndarray, rate: np.ndarray | float) -> np.ndarray:
    """Return out[t] = pulses[t] + rate out[t - 1], for each series."""
    if np.ndim(rate) == 0 and rate in (0, 1):
        return np.cumsum(pulses, axis=-1) if rate else pulses
    out, reach, factor = pulses.copy(), 1, np.asarray(rate, pulses.dtype)[..., None]
    while reach < out.shape[-1] and np.abs(factor).max() > _FADED:
        out[..., reach:] += factor * out[..., :-reach]  # Doubles the past pulses included.
        reach, factor = 2 * reach, factor * factor
    return out


def has_gaps(steps: np.ndarray) -> np.ndarray:
    """Mark the rows of increasing step numbers that skip some."""
    return steps[:, -1] - steps[:, 0] >= steps.shape[1]


def gaps_of(steps: np.ndarray) -> np.ndarray | None:
    """Return the distances between times, in median steps, or None if all are one step."""
    if not has_gaps(steps).any():
        return None
    gaps = np.diff(steps)
    usual = np.sort(gaps)[:, gaps.shape[1] // 2, None]
    return np.clip(np.round(gaps / usual), 1, _LONGEST_GAP).astype(int)[:, None]


def partial_autocorrelations(series: np.ndarray, gaps: np.ndarray | None) -> np.ndarray:
    """Return the first two, by Burg's method, along the last axis."""
    series, near = centred(series), None if gaps is None else gaps == 1
    late, early = series[..., 1:], series[..., :-1]
    first = reflection(late, early, near)[..., None]
    second = reflection(
        late[..., 1:] - first * early[..., 1:],
        early[..., :-1] - first * late[..., :-1],
        None if near is None else near[..., 1:] & near[..., :-1],
    )
    return np.clip(np.concatenate([first, second[..., None]], axis=-1), -_NEAR_ONE, _NEAR_ONE)


class Filter(NamedTuple):
    """Turns values into innovations of one variance, by the two values before each."""

    # Weights on a value and those two: (3, rows, members, 1, n). Without gaps the last axis has
    # three entries, of which the third serves every later time.
    taps: np.ndarray

    @classmethod
    def of(cls, partials: np.ndarray, gaps: np.ndarray | None) -> "Filter":
        """Return the filter of the process with these partial autocorrelations."""
        first, second = partials[..., :1], partials[..., 1:]
        if gaps is None:  # The general formula below, for the three kinds of time that there are.
            zero, shrink = 0 * first, np.sqrt(1 - second * second)
            own = [shrink * np.sqrt(1 - first * first), shrink, zero + 1]
            taps = [own, [zero, -first * shrink, first * (second - 1)], [zero, zero, -second]]
            return cls(np.array([np.stack(each, axis=-1) for each in taps]))
        by_lag = [np.ones_like(first), first]
        for _ in range(2 * gaps.max() - 1):
            by_lag.append(first * (1 - second) * by_lag[-1] + second * by_lag[-2])
        # The first values have no past: the last entry, a correlation of zero, stands for that.
        table, none = np.concatenate([*by_lag, 0 * first], axis=-1), 0 * gaps[..., :1] - 1
        near, between, far = (
            np.take_along_axis(table, np.concatenate(lags, axis=-1), axis=-1)
            for lags in (
                [none, gaps],
                [none, none, gaps[..., :-1]],
                [none, none, gaps[..., :-1] + gaps[..., 1:]],
            )
        )
        slope = (far - near * between) / (1 - between * between)
        variance = 1 - near * near - slope * (far - near * between)
        usual = (1 - first * first) * (1 - second * second)
        scale = np.sqrt(usual / np.maximum(variance, usual))
        return cls(
            np.array([scale, scale * (slope * between - near), -scale * slope])[..., None, :]
        )

    def rows(self, which: np.ndarray) -> "Filter":
        """Return the filters of some rows."""
        return Filter(self.taps[:, which])

    def whitened(self, columns: np.ndarray) -> np.ndarray:
        """Filter (rows or 1, members or 1, count, n) columns."""
        own, last, before = self.taps
        out = np.empty(np.broadcast_shapes(own[..., :1].shape, columns.shape))
        if own.shape[-1] == 3:  # One product, of the columns end to end, takes half the time.
            flat = columns.reshape(*columns.shape[:2], -1)
            past = np.stack([flat[..., 2:], flat[..., 1:-1], flat[..., :-2]], axis=2)
            taps = np.concatenate(self.taps[..., 2:], axis=-1)
            np.matmul(taps, past, out=out.reshape(*out.shape[:2], 1, -1)[..., 2:])
        else:
            later = np.multiply(own[..., 2:], columns[..., 2:], out=out[..., 2:])
            later += last[..., 2:] * columns[..., 1:-1]
            later += before[..., 2:] * columns[..., :-2]
        out[..., :2] = own[..., :2] * columns[..., :2]
        out[..., 1] += last[..., 1] * columns[..., 0]
        return out

    def transposed(self, innovations: np.ndarray) -> np.ndarray:
        """Return series whose product with a column is that of `innovations` with it whitened."""
        taps = self.taps[..., 0, :]
        out: np.ndarray = np.zeros(innovations.shape)
        for lag, tap in enumerate(taps):
            out[..., 2 - lag : out.shape[-1] - lag] += tap[..., 2:] * innovations[..., 2:]
        out[..., :2] += taps[0, ..., :2] * innovations[..., :2]
        out[..., 0] += taps[1, ..., 1] * innovations[..., 1]
        return out
