"""The *shapes* that are never evidence of a relation, and the likeliest one of each kind."""

import functools
import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from scipy import fft

from critcorr.constants import (
    BREVITY_PENALTY,
    CURVE_DEGREE,
    FEWEST_CYCLES,
    FLAT_PENALTY,
    LONGEST_SEASON,
    SEARCH_PENALTY,
    SEASON_PENALTY,
    SEASON_SCREEN,
    SLOWEST_WAVE,
)


class Kind(IntEnum):
    """The kinds of term that the selection can choose."""

    NONE = 0
    CURVE = 1  # A polynomial in time.
    SEASON = 2  # A mean for each phase of a whole period.
    WAVE = 3  # A sine wave of any period.
    STEP = 4  # A lasting change of level. This and the next three are the *events*.
    SPELL = 5  # A change of level between two times.
    HUMP = 6  # A smooth rise and fall.
    JUMP = 7  # A step that starts at the largest innovation.
    GROWTH = 8  # The latest cycle times the time, for one that grows or fades.
    TILT = 9  # The latest event times the time, for one that grows or fades.
    LAG = 10  # One more lag of the series itself.


EVENT_KINDS = (Kind.STEP, Kind.SPELL, Kind.HUMP, Kind.JUMP)
# Scores within this share of the largest are tied, as many are in a series of small counts. The
# first of them is taken, so that rounding, and hence the units, cannot choose.
TIED = 1e-9
LONG = 2**15  # The kernels gain nothing on a series of more values than this, and never get one.
# With fewer frequencies than this, one matrix product scores every period faster than a loop.
_FOLDED = 1100
UNEXPLAINED = 1e-14  # The least share of a sum of squares that rounding lets a fit leave.


class Shape(NamedTuple):
    """One shape. Seasons and waves have a period; events have their first row and their end.

    One that is fitted whatever it gains has a penalty of 0.
    """

    kind: Kind
    penalty: float
    columns: np.ndarray
    period: float = 0
    start: int = 0
    stop: int = 0


def likelihood_ratio(share: float, terms: int, free: int) -> float:
    """Return the likelihood ratio for terms that explain a share of a residual, on a common scale.

    With Bartlett's correction, the ratio L is chi-squared on k = `terms` degrees of freedom. The
    result is L - k - k ln(L / k), which is -2 ln of Chernoff's bound on its p-value. So a season of
    eleven terms and a step of one can be compared. `free` is the residual's degrees of freedom.
    """
    ratio = -(free - terms / 2 - 1) * math.log(max(1 - share, UNEXPLAINED))  # This is L.
    return ratio - terms - terms * math.log(ratio / terms) if ratio > terms else 0.0


def likelihood_ratios(
    share: np.ndarray, terms: np.ndarray | int, free: np.ndarray | int
) -> np.ndarray:
    """Return `likelihood_ratio` for arrays."""
    ratio = np.maximum((terms / 2 + 1 - free) * np.log(np.maximum(1 - share, UNEXPLAINED)), terms)
    return ratio - terms - terms * np.log(ratio / terms)


def event_penalty(n: int, length: int) -> float:
    """Return the penalty of an event that lasts for so many of n values."""
    return SEARCH_PENALTY * math.log(n) + BREVITY_PENALTY * math.log(n / length)


def first_largest(scores: np.ndarray) -> int:
    """Return the first place that is tied for the largest of some scores, none of them negative."""
    last = int(scores.argmax())
    return int((scores[: last + 1] >= scores[last] * (1 - TIED)).argmax())


def curves(times: np.ndarray) -> np.ndarray:
    """Return the powers of the time, scaled to run from -1 to 1."""
    time = times * (2 / times[-1]) - 1
    return np.array(list(accumulate([time] * CURVE_DEGREE, np.multiply)))


def wave(times: np.ndarray, period: float) -> np.ndarray:
    """Return the cosine and the sine of a period."""
    angle, block = 2j * math.pi / period, math.isqrt(len(times))
    # Without gaps, rotating one block is faster than a sine for each time.
    if times[-1] < len(times):
        turns = np.exp(angle * times[::block, None]) * np.exp(angle * times[:block])
    else:
        turns = np.exp(angle * times)
    return np.array([turns.real.ravel()[: len(times)], turns.imag.ravel()[: len(times)]])


def seasonal_curve(x: np.ndarray, times: np.ndarray, period: int) -> np.ndarray:
    """Return the seasonal pattern of x, as the running sum of its mean change in each season.

    The mean level in each season would also hold part of any trend.
    """
    phase, single = times % period, np.diff(times) == 1
    sums, counts = (np.bincount(phase[1:], w, period) for w in (np.diff(x) * single, single))
    changes = sums / np.maximum(counts, 1)
    levels = np.cumsum(changes - changes.mean())
    return (levels - levels.mean())[None, phase]


def longest_season(n: int) -> int:
    """Return the longest period that is searched in n values."""
    return min(int(n / FEWEST_CYCLES), LONGEST_SEASON)


def _folded(power: np.ndarray, n: int) -> np.ndarray:
    """Return about what share of a unit series the means of period 1, 2 and so on would explain.

    That share follows from the autocovariances at the multiples of the period, and those follow
    from the periodogram, `power`.
    """
    covariance = fft.irfft(power)[..., : power.shape[-1] - 1].T
    periods = range(1, longest_season(n) + 1)
    return np.array([(covariance[0] + 2 * covariance[p::p].sum(axis=0)) * p / n for p in periods])


@functools.lru_cache(maxsize=16)
def _folding(frequencies: int, n: int) -> np.ndarray:
    """Return `_folded`, which is linear, as a matrix: the transforms of its weights by lag."""
    periods, lags = np.arange(1, longest_season(n) + 1)[:, None], np.arange(frequencies - 1)
    weights = (lags % periods == 0) * np.where(lags, 2, 1) * periods / (n * len(lags))
    matrix = fft.rfft(weights, 2 * len(lags)).real.copy()
    matrix[:, [0, -1]] /= 2  # Every other frequency stands for its mirror image too.
    return matrix


def _best_period(power: np.ndarray, n: int, free: int, shortest: int) -> tuple[int, float]:
    """Return the period whose means have the largest likelihood ratio, and about that ratio."""
    shares = _folding(len(power), n) @ power if len(power) < _FOLDED else _folded(power, n)
    if shortest > len(shares):
        return 0, 0.0
    ratios = likelihood_ratios(shares[shortest - 1 :], np.arange(shortest - 1, len(shares)), free)
    return shortest + int(ratios.argmax()), ratios.max()


def _best_wave(power: np.ndarray, span: int, shortest: int) -> float:
    """Return the period at the periodogram's peak, by a parabola through three amplitudes."""
    size = 2 * (len(power) - 1)
    first = max(int(SLOWEST_WAVE * size / span), 1)
    peak = first + first_largest(
        power[first : max(min(size // shortest, size // 2 - 1), first) + 1]
    )
    low, top, high = np.sqrt(power[peak - 1 : peak + 2]).tolist()
    shift = (high - low) / (4 * top - 2 * (low + high)) if top > max(low, high) else 0.0
    return min(size / (peak + shift), span / SLOWEST_WAVE)


def transform_size(n: int, span: int) -> int:
    """Return the length of the periodogram's transform: a power of 2, at least twice the span.

    A long and very sparse record is wrapped round into half of that.
    """
    return 2 ** (2 * min(span, max(4 * n, 2**16)) - 1).bit_length()


def shortest_period(times: np.ndarray) -> int:
    """Return the shortest period that values at these times can show: two of their steps."""
    return 2 * int((times[1:] - times[:-1]).min())


def _periodogram(e: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the periodogram of a series at its true times."""
    n, span = len(e), int(times[-1]) + 1
    size = transform_size(n, span)
    spread = e if span == n else np.bincount(times % (size // 2), e)
    # Single precision finds the peak in half the time, but moves it slightly. So it is used only
    # where no kernel has to give the same answer.
    spectrum = fft.rfft(spread.astype(np.float32) if n > LONG else spread, size)
    return spectrum.real**2 + spectrum.imag**2


def cycles(
    e: np.ndarray, times: np.ndarray, free: int, known: tuple[float, ...]
) -> Iterator[Shape]:
    """Yield the season and the wave that a unit residual suggests, and the `known` seasons."""
    n, shortest, power = len(e), shortest_period(times), _periodogram(e, times)
    period, rough = _best_period(power, n, free, shortest)
    if rough > SEASON_SCREEN * (penalty := SEASON_PENALTY * math.log(n)):
        yield Shape(Kind.SEASON, penalty, np.zeros((0, n)), period)
    found = _best_wave(power, int(times[-1]) + 1, shortest)
    yield Shape(Kind.WAVE, SEARCH_PENALTY * math.log(n), wave(times, found), found)
    yield from calendar_seasons(times, known, shortest)


def calendar_seasons(times: np.ndarray, known: tuple[float, ...], shortest: int) -> Iterator[Shape]:
    """Yield seasonal means for each whole period of the calendar, at the penalty for no search."""
    for usual in known:
        if usual % 1 == 0 and shortest <= usual and FEWEST_CYCLES * usual <= times[-1] + 1:
            yield Shape(Kind.SEASON, FLAT_PENALTY, np.zeros((0, len(times))), usual)


def spell_starts(n: int, length: int) -> int:
    """Return how many starts are tried for a spell whose length is a power of 2.

    A spell that runs to the end fits exactly as well as the one before it. If both lengths are
    powers of 2, only the earlier one is tried, or else rounding would choose between them.
    """
    return n - length + ((n - length) & (n - length - 1) > 0)


def _best_spell(sums: np.ndarray) -> tuple[int, int]:
    """Return the rows whose mean differs most from the rest, given the running sums of a series.

    The lengths 1, 2, 4 and so on give a first start. Then each end moves to its best place.
    """
    n, best = len(sums) - 1, (-1.0, sums)
    for length in (2**k for k in range((n - 1).bit_length())):
        totals = (sums[length:] - sums[:-length])[: spell_starts(n, length)]
        score = totals[np.abs(totals, out=totals).argmax()] ** 2 / (length * (n - length))
        if score * (1 - TIED) > best[0]:
            best = score, totals
    lengths, start = np.arange(1.0, n + 1), first_largest(best[1])
    weights = 1 / np.maximum(lengths * (n - lengths), 1)
    stop = start + 1 + first_largest((sums[start + 1 :] - sums[start]) ** 2 * weights[: n - start])
    return first_largest((sums[stop] - sums[:stop]) ** 2 * weights[stop - 1 :: -1]), stop


def unfitted_steps(n: int, blocks: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return the sum of squares that orthonormal shapes leave of a step at row 1, 2, and so on."""
    before = np.arange(1.0, n)
    unfitted = before * (n - before) / n
    for column in chain(*blocks):
        unfitted -= column[:-1].cumsum() ** 2
    return np.maximum(unfitted, 1e-6)  # A step that is fitted already must not divide by zero.


def events(e: np.ndarray, level: np.ndarray, blocks: tuple[np.ndarray, ...]) -> Iterator[Shape]:
    """Yield an event of each kind. `level` is the series less the shapes of `blocks`."""
    n, sums = len(e), np.concatenate([[0], level.cumsum()])
    spell, step = _best_spell(sums), 1 + first_largest(sums[1:-1] ** 2 / unfitted_steps(n, blocks))
    places = (step, n), spell, spell, (first_largest(np.abs(e)), n)
    # These lengths set the penalties. A step counts as lasting throughout. A jump is placed by a
    # single value, so it is penalised as a spike is.
    lengths = n, spell[1] - spell[0], spell[1] - spell[0], 1
    for kind, (start, stop), length in zip(EVENT_KINDS, places, lengths, strict=True):
        column = np.zeros(n)
        if kind == Kind.HUMP:  # Gauss's curve, which has 1 / e of its height at the spell's ends.
            near = np.arange(max(3 * start - 2 * stop, 0), min(3 * stop - 2 * start, n))
            column[near] = np.exp(-(((2 * near - start - stop + 1) / (stop - start)) ** 2))
        else:
            column[start:stop] = 1
        yield Shape(kind, event_penalty(n, length), column[None], 0, start, stop)
