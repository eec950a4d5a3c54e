"""The likeliest shape of each kind, and its columns."""

import functools
import math
from typing import NamedTuple

import numpy as np

from critcorr.constants import SLOWEST_WAVE
from critcorr.tempering import shapes
from critcorr.tempering.kernels.jit import aligned_rows, fill, first_largest, kernel, put
from critcorr.tempering.shapes import TIED

likelihood_ratio, longest_season = kernel(shapes.likelihood_ratio), kernel(shapes.longest_season)
spell_starts, event_penalty = kernel(shapes.spell_starts), kernel(shapes.event_penalty)
# The sums by phase have this fixed width, which holds LONGEST_SEASON and fills whole vectors.
_FOLD = 64


class Transform(NamedTuple):
    """Tables and workspace for the Fourier transform of real values, as many as a power of 2."""

    twiddles: np.ndarray  # For each pass, the cosines and the sines.
    order: np.ndarray  # Where each frequency lies after the last.
    roots: np.ndarray  # The cosines and the sines that part the even values from the odd.
    values: np.ndarray  # The values to be transformed.
    work: np.ndarray  # Two arrays that the passes alternate between.


@functools.lru_cache(maxsize=4)
def _tables(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    half, bits = size // 2, np.arange(size.bit_length() - 2)[:, None]
    angles = (np.arange(half // 2) >> bits << bits) * (-2 * np.pi / half)
    order = ((np.arange(half + 1) % half >> bits & 1) << bits[::-1]).sum(axis=0)
    roots = np.arange(half + 1) * (-2 * np.pi / size)
    return (
        np.stack([np.cos(angles), np.sin(angles)], axis=1),
        order.astype(np.uint64),
        np.array([np.cos(roots), np.sin(roots)]),
    )


def transform_of(size: int) -> Transform:
    """Return the tables and the workspace for one length."""
    work = aligned_rows((2, 2, size // 2 + _FOLD), float)
    return Transform(*_tables(size), aligned_rows((size + _FOLD,), float), work)


@kernel
def _butterflies(values: np.ndarray, out: np.ndarray, twiddles: np.ndarray) -> None:
    half, cos, sin, re, im = twiddles.shape[1], twiddles[0], twiddles[1], out[0], out[1]
    ar, ai, br, bi = values[0], values[1], values[0, half:], values[1, half:]
    for i in range(half):
        a, b, c, d, u, v = ar[i], ai[i], br[i], bi[i], cos[i], sin[i]
        re[2 * i], re[2 * i + 1] = a + c, (a - c) * u - (b - d) * v
        im[2 * i], im[2 * i + 1] = b + d, (a - c) * v + (b - d) * u


@kernel
def _periodogram(tables: Transform) -> np.ndarray:
    """Return the periodogram of the values that `spread` wrote, as a row of the workspace.

    In Pease's form of the FFT every pass has the same long loop, so every pass is vectorised.
    """
    half, values, now, then = len(tables.order) - 1, tables.values, tables.work[0], tables.work[1]
    re_in, im_in = now[0], now[1]
    for i in range(half):
        re_in[i], im_in[i] = values[2 * i], values[2 * i + 1]
    for step in range(len(tables.twiddles)):
        _butterflies(now, then, tables.twiddles[step])
        now, then = then, now
    for k in range(half // 2 + 1):
        i = tables.order[k]
        j = tables.order[half - k]
        cos = tables.roots[0, k]
        sin = tables.roots[1, k]
        even_re, even_im = (now[0, i] + now[0, j]) / 2, (now[1, i] - now[1, j]) / 2
        odd_re, odd_im = (now[1, i] + now[1, j]) / 2, (now[0, j] - now[0, i]) / 2
        re, im = cos * odd_re - sin * odd_im, cos * odd_im + sin * odd_re
        then[0, k] = (even_re + re) ** 2 + (even_im + im) ** 2
        then[0, half - k] = (even_re - re) ** 2 + (im - even_im) ** 2
    return then[0]


@kernel
def spread(e: np.ndarray, times: np.ndarray, values: np.ndarray) -> None:
    """Write a series at its true times, with zeros elsewhere."""
    fill(values, 0.0)
    if times[-1] < len(e):
        put(values[: len(e)], 1.0, e)
    else:
        for i in range(len(e)):
            values[times[i] & ((len(values) - _FOLD) // 2 - 1)] += e[i]


@kernel
def best_period(
    tables: Transform, span: int, n: int, free: int, shortest: int, least: float
) -> int:
    """Return the best period for seasonal means, or 0 if no likelihood ratio is above `least`.

    Only the longer periods read the values, since the sums of a period fold into those of its half.
    """
    top = longest_season(n)
    best = 0
    sums = tables.work[0, 0]
    spare = tables.work[0, 1]
    for period in range(top // 2 + 1, top + 1):
        put(sums[:_FOLD], 1.0, tables.values)
        for start in range(period, min(span, len(tables.order) - 1), period):
            part = tables.values[start:]
            for k in range(_FOLD):
                sums[k] += part[k]
        while period >= shortest:
            total, terms = 0.0, period - 1
            for k in range(_FOLD):
                total += sums[k] * sums[k] if k < period else 0.0
            share = total * period / n
            # Most periods fail this bound on the likelihood ratio, which needs no logarithm.
            excess = (free - terms / 2 - 1) * share - terms * (1 - share)
            if excess > 0 and excess**2 > 2 * terms * least * (1 - min(share, 1.0)) ** 2:
                value = likelihood_ratio(share, terms, free)
                if value > least:
                    best, least = period, value
            if period % 2:
                break
            period //= 2
            later = sums[period:]
            for k in range(_FOLD // 2):
                spare[k] = sums[k] + later[k]
            sums, spare = spare, sums
    return best


@kernel
def best_wave(tables: Transform, span: int, shortest: int) -> float:
    """Return the period of the peak in the periodogram of the `spread` values."""
    power, size = _periodogram(tables), 2 * (len(tables.order) - 1)
    first = max(int(SLOWEST_WAVE * size / span), 1)
    peak = first + first_largest(
        power[first : max(min(size // shortest, size // 2 - 1), first) + 1]
    )
    low, top, high = np.sqrt(power[peak - 1]), np.sqrt(power[peak]), np.sqrt(power[peak + 1])
    shift = (high - low) / (4 * top - 2 * (low + high)) if top > max(low, high) else 0.0
    return min(size / (peak + shift), span / SLOWEST_WAVE)


@kernel
def wave(cos: np.ndarray, sin: np.ndarray, times: np.ndarray, period: float) -> None:
    """Write a wave at some times. The first two arrays may be overwritten to their ends.

    If they can hold every step, the wave is doubled again and again by a rotation, which is much
    faster than a sine for each time. Then the gaps are closed up.
    """
    span, angle = times[-1] + 1, 2 * math.pi / period
    if span > len(cos):
        for i in range(len(times)):
            cos[i], sin[i] = math.cos(times[i] * angle), math.sin(times[i] * angle)
        return
    cos[0], sin[0], c, s, done = 1.0, 0.0, math.cos(angle), math.sin(angle), 1
    while done < span:
        new_cos, new_sin = cos[done : min(2 * done, span)], sin[done:]
        for i in range(len(new_cos)):
            new_cos[i], new_sin[i] = cos[i] * c - sin[i] * s, cos[i] * s + sin[i] * c
        c, s, done = c * c - s * s, 2 * c * s, 2 * done
    if span > len(times):
        for i in range(len(times)):
            cos[i], sin[i] = cos[np.uint64(times[i])], sin[np.uint64(times[i])]


@kernel
def next_phase(phase: int, step: int, period: int) -> int:
    """Return the phase a step later. It seldom has to divide, which is slow."""
    phase += step
    return phase if phase < period else phase % period


@kernel
def seasonal_curve(
    out: np.ndarray, x: np.ndarray, times: np.ndarray, levels: np.ndarray, counts: np.ndarray
) -> None:
    """Write the seasonal pattern of x. It overwrites the last two arrays, of one period each."""
    period, mean, total = len(levels), 0.0, 0.0
    fill(levels, 0.0)
    fill(counts, 0.0)
    phase = 0
    for i in range(1, len(x)):
        phase = next_phase(phase, times[i] - times[i - 1], period)
        if times[i] - times[i - 1] == 1:
            levels[phase] += x[i] - x[i - 1]
            counts[phase] += 1
    for k in range(period):
        levels[k] /= max(counts[k], 1.0)
        mean += levels[k] / period
    for k in range(period):
        levels[k] += (levels[k - 1] if k else 0.0) - mean
        total += levels[k]
    phase = 0
    for i in range(len(x)):
        phase = next_phase(phase, times[i] - times[max(i - 1, 0)], period)
        out[i] = levels[phase] - total / period


@kernel
def _best_end(score: np.ndarray, sums: np.ndarray, fixed: float, weights: np.ndarray) -> int:
    for i in range(len(score)):
        score[i] = (sums[i] - fixed) ** 2 * weights[i]
    return first_largest(score)


@kernel
def best_spell(sums: np.ndarray, weights: np.ndarray, score: np.ndarray) -> tuple[int, int]:
    """Return the ends of the likeliest spell. `weights[k]` is 1 / k (n - k), and 1 at the ends."""
    n, length, start, top = len(sums) - 1, 1, 0, -1.0
    while length < n:
        ends, spell_scores = sums[length:], score[: spell_starts(n, length)]
        for i in range(len(spell_scores)):
            spell_scores[i] = abs(ends[i] - sums[i])
        at = first_largest(spell_scores)
        value = spell_scores[at] ** 2 * weights[length]
        if value * (1 - TIED) > top:
            start, top = at, value
        length *= 2
    stop = start + 1 + _best_end(score[: n - start], sums[start + 1 :], sums[start], weights[1:])
    return _best_end(score[:stop], sums, sums[stop], weights[n - stop :]), stop


@kernel
def best_step(sums: np.ndarray, basis: np.ndarray, score: np.ndarray) -> int:
    """Return the row from which a step adds most to the orthonormal shapes that are fitted."""
    n = len(sums) - 1
    for i in range(n - 1):
        before = float(np.int32(i + 1))  # AVX2 converts only 32-bit integers.
        score[i] = before * (n - before) / n
    for j in range(len(basis)):
        total = 0.0
        for i in range(n - 1):
            total += basis[j, i]
            score[i] -= total * total
    for i in range(n - 1):
        score[i] = sums[i + 1] ** 2 / max(score[i], 1e-6)
    return 1 + first_largest(score[: n - 1])


@kernel
def hump(out: np.ndarray, start: int, stop: int) -> None:
    """Write a hump. The ratio of neighbours shrinks geometrically, which saves exponentials."""
    rate, odd = 4 / (stop - start) ** 2, (start + stop + 1) % 2 / 2
    low, high = (start + stop - 1) // 2, (start + stop) // 2
    value, ratio = math.exp(-rate * odd * odd), math.exp(-rate * (2 * odd + 1))
    shrink = math.exp(-2 * rate)
    for i in range(min(3 * stop - 2 * start - high, max(low + 1, len(out) - high))):
        if low >= i:
            out[low - i] = value
        if high + i < len(out):
            out[high + i] = value
        value, ratio = value * ratio, ratio * shrink
