"""Finding the cycles that both series of a pair have.

A cycle is a peak in the smaller of the two periodograms of innovations. Each has mean 1, so the
smaller passes h about once in exp(2 h) frequencies, and the tallest of n is near log(n) / 2.
The margins on that were set by simulation, on the design cases of docs/calibration.md.
"""

import functools

import numpy as np
import scipy  # Its fft loads on first use.

from critcorr.methods.flips import short_cycles
from critcorr.methods.flips.basis import BY_MATRIX
from critcorr.methods.flips.innovations import slope, whitened
from critcorr.series.terms import Span

_FIRST_MARGIN = 4.0  # About 1% of AR(1) pairs pass it.
_LATER_MARGIN = 2.0  # Once a pair has a cycle, a false one costs only a little power.
_SMOOTH_MARGIN = 0.0  # In a smooth pair even a weak cycle ties many signs.
_HARMONIC_HEIGHT = 0.8  # Harmonics of a known cycle are few, so almost any shared power counts.
_HARMONICS = 12
_MOST_CYCLES = 24
_MOST_STORED = 2**28  # Values in the sines and cosines of one pair: 2 GB.
_VALUES_A_CYCLE = 6  # Each takes two degrees of freedom, and two thirds must be left.
_SLOWEST = 1.5  # Cycles in the record. Anything slower is persistence or a trend.
_PADDING = 4  # Ordinates to each Fourier frequency. The screen makes do with two,
_SCREEN = 0.9  # where a peak may fall between them and lose this much.
_CYCLES_OWN = 0.15  # The correlation that a cycle at the limit of detection may itself give.
_SNAP = 0.04  # Of the distance between Fourier frequencies: about the error of `_summit`.
_PURE = 0.002  # A wave that leaves less than this share is all but the whole series.
_MOST_NEGATIVE = -0.8  # Whitening at -1 would erase a cycle of two steps.
_BLOCK = 12  # Fourier frequencies whose median is the background of a peak.


@functools.lru_cache(maxsize=64)
def _fourier(n: int, size: int) -> np.ndarray:
    """Return the cosines and the sines of a padded transform, as two matrices."""
    angle = 2 * np.pi / size * np.outer(np.arange(n), np.arange(size // 2 + 1))
    return np.array([np.cos(angle), np.sin(angle)], np.float32)


def _power(e: np.ndarray, steps: np.ndarray, size: int) -> np.ndarray:
    """Return the periodograms of innovations at their true times, padded to `size`."""
    n = e.shape[-1]
    even = (steps[:, -1] - steps[:, 0] == n).all()
    if even and n <= BY_MATRIX:
        parts = e.reshape(-1, n).astype(np.float32, copy=False) @ _fourier(n, size)
        parts *= parts
        power = (parts[0] + parts[1]).reshape(*e.shape[:-1], -1)
    else:
        placed = np.zeros((*e.shape[:-1], size), np.float32)
        if even:
            placed[..., :n] = e
        else:
            np.put_along_axis(placed, (steps[:, 1:] - steps[:, 1:2])[None] % size, e, axis=-1)
        power = np.abs(scipy.fft.rfft(placed, overwrite_x=True)) ** 2
    power[..., -1] /= 2  # The last ordinate has one degree of freedom, the others two.
    return power  # Its mean is n.


def _height(series: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
    """Return the height that a shared peak must pass."""
    return (np.log(series.shape[-1]) + margin) / len(series)


def _likeness(e: np.ndarray, doubt: float = 0.0) -> np.ndarray:
    """Return the factor on that height for related series, whose chance peaks come together.

    With innovations of correlation c, the smaller ordinate passes h once in exp(2 h / (1 + c)).
    """
    if len(e) == 1:
        return np.ones(e.shape[1])
    n = e.shape[-1]
    return 1 + np.maximum(np.abs(np.vecdot(*e)) / n - n**-0.5 - doubt, 0)


def may_cycle(series: np.ndarray, e: np.ndarray, steps: np.ndarray, span: int) -> np.ndarray:
    """Screen rows quickly, given their innovations. `span` is the record's length in steps."""
    size = 2 * scipy.fft.next_fast_len(span, real=True)
    least = _SCREEN * e.shape[-1] * _height(e, _FIRST_MARGIN) * _likeness(e, _CYCLES_OWN)
    tall = _power(e, steps, size) > least.astype(np.float32)[:, None]
    peaked = (tall[0] & tall[-1])[:, int(_SLOWEST * size / span) :].any(axis=1)
    return peaked | (short_cycles.pattern_period(e) > 0) | (short_cycles.slow_wave(series) > 0)


def _over_background(power: np.ndarray) -> np.ndarray:
    """Divide periodograms of mean 1 by their local level where it is higher, as on a broad hump."""
    stride = _PADDING // 2
    coarse = power[..., ::stride]
    count = max(1, power.shape[-1] // (_PADDING * _BLOCK))
    width = coarse.shape[-1] // count
    blocks = np.sort(coarse[..., : count * width].reshape(*power.shape[:-1], count, width))
    level = np.maximum(blocks[..., width // 2] / np.float32(np.log(2)), 1)  # An exponential's mean.
    return power / level[..., np.minimum(np.arange(power.shape[-1]) // (width * stride), count - 1)]


def _harmonics(frequency: np.ndarray, span: int, size: int) -> np.ndarray:
    """Return the ordinates of the harmonics that go with each row's cycle; 0 for none."""
    base = frequency
    for period in short_cycles.PERIODS:
        turns = frequency * period
        base = np.where(
            np.abs(turns - turns.round()) < period / (_PADDING * span), 1 / period, base
        )
    ordinates = np.round(base[:, None] * np.arange(1, _HARMONICS + 1) * size).astype(int)
    return np.where(ordinates <= size // 2, ordinates, 0)


def _summit(power: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """Return the place of the top near each row's peak, between ordinates, by a parabola."""
    rows, last, reach = np.arange(len(power)), power.shape[1] - 1, _PADDING // 2
    near = np.clip(peak[:, None] + np.arange(-reach, reach + 1), 1, last - 1)
    top = near[rows, power[rows[:, None], near].argmax(axis=1)]
    before, at, after = (np.sqrt(power[rows, top + k].astype(float)) for k in (-1, 0, 1))
    bend = before - 2 * at + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(rows)), where=bend < 0)
    return np.where(peak >= last - reach, last, top + np.clip(shift, -1, 1))


def _snapped(frequency: np.ndarray, span: int) -> np.ndarray:
    """Take a frequency as exact where it is all but that of a whole period, or its harmonic."""
    for period in (np.round(1 / frequency), *short_cycles.PERIODS):
        exact = np.round(frequency * period) / period
        frequency = np.where(np.abs(frequency - exact) * span < _SNAP, exact, frequency)
    return frequency


def _tallest(
    series: np.ndarray, steps: np.ndarray, span: int, known: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the height and frequency of the tallest shared peak, favouring known harmonics."""
    size = _PADDING * scipy.fft.next_fast_len(span, real=True)
    rounded = series.astype(np.float32)
    e = whitened(rounded, np.maximum(slope(rounded), _MOST_NEGATIVE))
    power = _power(e, steps, size) / e.shape[-1]
    shared, rows = _over_background(power).min(axis=0), np.arange(series.shape[1])
    if known is not None:
        shared /= _likeness(e)[:, None]
        favour = _height(series, _LATER_MARGIN) - _HARMONIC_HEIGHT * 2 / len(series)
        shared[rows[:, None], _harmonics(known, span, size)] += favour
    slowest = int(_SLOWEST * size / span)
    peak = slowest + shared[:, slowest:].argmax(axis=1)
    return shared[rows, peak], _snapped(_summit(power.sum(axis=0), peak) / size, span)


def _log_unpredicted(series: np.ndarray) -> np.ndarray:
    """Return the log of the sum of squares that a second-order autoregression leaves."""
    n = series.shape[-1]
    lagged = [series[..., k : n - 2 + k] for k in range(3)]
    lagged = [v - v.mean(axis=-1, keepdims=True) for v in lagged]
    while len(lagged) > 1:  # Gram-Schmidt, which leaves the residuals last.
        first, *others = lagged
        square = np.vecdot(first, first) + np.finfo(float).tiny
        lagged = [v - first * (np.vecdot(v, first) / square)[..., None] for v in others]
    return np.log(np.vecdot(lagged[0], lagged[0]) + np.finfo(float).tiny)


def _waves(frequency: np.ndarray, steps: np.ndarray) -> list[np.ndarray]:
    angle = 2 * np.pi * frequency[:, None] * steps
    return [np.cos(angle), np.sin(angle)]


def _first_cycle(
    series: np.ndarray, span: int, smooth: np.ndarray, rows: np.ndarray, space: Span
) -> tuple[np.ndarray, np.ndarray]:
    """Return which of the rows have a cycle, and its frequency."""
    height, frequency = _tallest(series[:, rows], space.steps(rows), span, None)
    height /= _height(series, np.where(smooth[rows], _SMOOTH_MARGIN, _FIRST_MARGIN))
    rows, frequency, height = (values[height > 1] for values in (rows, frequency, height))
    if not len(rows):
        return rows, frequency
    # A second-order autoregression has a hump of its own. The wave must improve on it, by a log
    # likelihood ratio as large as the height had to be.
    own, trial = series[:, rows], Span(space.terms.rows(rows), len(rows), series.shape[-1])
    trial.add(np.arange(len(rows)), _waves(frequency, space.steps(rows)))
    left = trial.less(own)
    gain = own.shape[-1] / 2 * (_log_unpredicted(own) - _log_unpredicted(left))
    real = smooth[rows] | (gain.mean(axis=0) > _height(series, _FIRST_MARGIN))
    real |= (np.vecdot(left, left) < _PURE).all(axis=0)
    real &= height > _likeness(whitened(left))
    return rows[real], frequency[real]


def add_cycles(
    series: np.ndarray, span: int, rows: np.ndarray, smooth: np.ndarray, space: Span
) -> np.ndarray:
    """Search some rows, adding a line and then each cycle's sine and cosine to an empty `space`.

    The line keeps a trend from leaking into the waves. Returns the length, in steps, of each
    row's strongest cycle, or 0.
    """
    n, count = series.shape[-1], series.shape[1]
    first, period, strongest = np.zeros((3, count))
    if not len(rows):
        return period
    period[rows] = short_cycles.pattern_period(whitened(series[:, rows]))
    if len(searched := rows[period[rows] == 0]):
        rows, frequency = _first_cycle(series, span, smooth, searched, space)
        first[searched] = short_cycles.slow_wave(series[:, searched]) / span
        first[rows] = frequency
    first[period > 0], strongest[period > 0] = 1 / period[period > 0], np.inf
    if not len(rows := np.flatnonzero(first)):
        return period
    frequency = first[rows]
    space.add(rows, [space.position(rows)])
    for steps in np.unique(period[period > 0]):
        own = np.flatnonzero(period == steps)
        for harmonic in np.arange(2, steps // 2 + 1) / steps:
            space.add(own, _waves(np.array([harmonic]), space.steps(own)))
    for _ in range(min(_MOST_CYCLES, n // _VALUES_A_CYCLE, _MOST_STORED // (2 * n))):
        own, shapes = series[:, rows], _waves(frequency, space.steps(rows))
        waves = space.add(rows, shapes)
        strength = (np.vecdot(own[:, :, None], waves) ** 2).sum(axis=(0, 2))
        stronger = strength > strongest[rows]
        period[rows[stronger]], strongest[rows[stronger]] = (
            1 / frequency[stronger],
            strength[stronger],
        )
        left = space.less(own, rows)
        if (pure := np.vecdot(left, left).sum(axis=0) < _PURE * strength).any():
            # The least error in the frequency of so strong a wave would outweigh the rest.
            time = space.position(rows[pure])
            space.add(rows[pure], [shape[pure] * time**k for k in (1, 2) for shape in shapes])
            left = space.less(own, rows)
        height, frequency = _tallest(left, space.steps(rows), span, first[rows])
        tall = height > _height(series, _LATER_MARGIN)
        rows, frequency = rows[tall], frequency[tall]
        if not len(rows):
            break
    # A seasonal swing often grows with the level, in all its harmonics at once.
    rows = np.flatnonzero(period)
    swings = (series - space.less(series) - space.first_part(series))[:, rows]
    swings /= np.abs(swings).max(axis=-1, keepdims=True) + np.finfo(float).tiny
    space.add(rows, list(swings * space.position(rows)))
    return period
