"""`looks.recoloured` at all periods, for 16 series at once.

Two real series share each complex transform, so three transforms do the work of five.
"""

import functools
from collections.abc import Callable

import numpy as np

from critcorr.tempering.kernels.jit import aligned_rows, borrowed, entry, kernel
from critcorr.tempering.kernels.lanes import LANES, lanes, load, root, store
from critcorr.tempering.kernels.rounds import gather

# The workspace has three complex series: two that the passes of a transform alternate between, and
# the spectrum of the white series.
NOW, THEN, WHITE = range(3)
_TINY = 1e-30


def _pass_of(radix: int) -> Callable[..., None]:
    """Return the kernel for one pass of Stockham's FFT. With a constant radix it is unrolled."""

    @kernel
    def one_pass(now: np.ndarray, then: np.ndarray, done: int, roots: np.ndarray) -> None:
        size, re, im = roots.shape[1], now[0], now[1]
        rest = size // (done * radix)
        for k in range(done):
            for j in range(rest):
                first = k * rest * radix + j
                for output in range(radix):  # These all read the same few values.
                    step = (k + output * done) * rest
                    a, b, turn = load(re, first), load(im, first), 0
                    for term in range(1, radix):
                        turn += step - size * (turn + step >= size)
                        cos, sin = roots[0, np.uint64(turn)], roots[1, np.uint64(turn)]
                        u, v = load(re, first + term * rest), load(im, first + term * rest)
                        a, b = a + u * cos - v * sin, b + u * sin + v * cos
                    store(then[0], step + j, a)
                    store(then[1], step + j, b)

    return one_pass


_by_twos, _by_threes, _by_fours, _by_fives = map(_pass_of, (2, 3, 4, 5))


@kernel
def _transform(work: np.ndarray, radices: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Return the Fourier transform of NOW, which is there or in THEN."""
    now, then, done = work[NOW], work[THEN], 1
    for radix in radices:
        if radix == 2:
            _by_twos(now, then, done, roots)
        elif radix == 3:
            _by_threes(now, then, done, roots)
        elif radix == 4:
            _by_fours(now, then, done, roots)
        else:
            _by_fives(now, then, done, roots)
        now, then, done = then, now, done * radix
    return now


@kernel
def _centre(series: np.ndarray, scale: float) -> float:
    """Take out the mean and multiply by a scale. Return the length that results."""
    mean, square = lanes(0), lanes(_TINY)
    for i in range(len(series)):
        mean += load(series, i) * (1 / len(series))
    for i in range(len(series)):
        value = (load(series, i) - mean) * scale
        square += value * value
        store(series, i, value)
    return root(square)


@entry
def _recolour(
    given: tuple, which: np.ndarray, tables: tuple, workspace: np.ndarray, n: int
) -> None:
    (innovations, filters, ar_coefficients, out), (radices, roots, bends), work = borrowed(
        (given, tables, workspace)
    )
    size = len(bends)
    looks = ar_coefficients.shape[1]
    re = work[NOW, 0]
    im = work[NOW, 1]
    white = work[WHITE]
    for first in range(0, len(which), LANES):
        for i in range(size):
            store(re, i, lanes(0))
            store(im, i, lanes(0))
        gather(re[:n], innovations, which[first:])
        gather(im[: filters.shape[1]], filters, which[first:])
        length = _centre(re[:n], lanes(1))
        _centre(re[:n], 1 / length)  # Else one part would swamp the other's digits.
        both = _transform(work, radices, roots)
        for k in range(size // 2 + 1):
            j = size - k if k else 0
            p, q, r, s = load(both[0], k), load(both[1], k), load(both[0], j), load(both[1], j)
            a, b, c, d = p + r, q - s, q + s, r - p  # Twice the spectrum, and twice the filter.
            scale = 1 / (root(c * c + d * d) + _TINY)
            store(white[0], k, (a * c + b * d) * scale)
            store(white[1], k, (b * c - a * d) * scale)
        for look in range(0, looks, 2):
            gather(re[:looks], ar_coefficients, which[first:])
            u, v = load(re, look), load(re, min(look + 1, looks - 1))
            for k in range(size // 2 + 1):
                j, a, b = size - k if k else 0, load(white[0], k), load(white[1], k)
                g = 1 / root((1 - u) * (1 - u) + u * bends[k])
                h = 1 / root((1 - v) * (1 - v) + v * bends[k])
                store(re, j, a * g - b * h)  # With the frequencies reversed, it transforms back.
                store(im, j, b * g + a * h)
                store(re, k, a * g + b * h)
                store(im, k, a * h - b * g)
            both = _transform(work, radices, roots)
            for part in range(min(2, looks - look)):
                series = both[part]
                _centre(series[:n], length / (2 * size))
                for lane in range(min(LANES, len(which) - first)):
                    row = out[which[first + lane], look + part]
                    for i in range(n):
                        row[i] = series[i, lane]


@functools.lru_cache(maxsize=64)
def _tables(size: int) -> tuple[np.ndarray, ...]:
    """Return the factors of a length, its roots of unity, and 4 sin² of half of each angle."""
    radices: list[int] = []
    left, angles = size, np.arange(size) * (-2 * np.pi / size)
    for radix in (4, 2, 3, 5):
        while left % radix == 0:
            radices, left = [*radices, radix], left // radix
    single = np.array([np.cos(angles), np.sin(angles), 4 * np.sin(angles / 2) ** 2], np.float32)
    return np.array(radices), single[:2], single[2]


def recolour(given: tuple[np.ndarray, ...], which: np.ndarray, n: int, size: int) -> None:
    """Write some rows of n values. `given` is the innovations, filters, coefficients and output."""
    workspace = aligned_rows((WHITE + 1, 2, size, LANES), np.float32)
    _recolour(given, which, _tables(size), workspace, n)
