"""The *shapes* that are never evidence of a relation, and the likeliest one of each kind."""

import functools
import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import fft


class Kind(IntEnum):
    """What a series can do by itself."""

    NONE = 0
    CURVE = 1  # A polynomial in time.
    SEASON = 2  # A mean for each phase of a whole period.
    WAVE = 3  # A sine wave of any period.
    STEP = 4  # These four are the *events*: a lasting change of level,
    SPELL = 5  # one between two times,
    HUMP = 6  # a smooth one,
    JUMP = 7  # and a step that the largest innovation dates.
    GROWTH = 8  # The latest cycle times the time, for one that grows or fades.
    TILT = 9  # The same for the latest event.
    LAG = 10  # One more lag of the series itself.


DEGREE = 3  # Of a curve. A higher one would take the slow swings, which are evidence.
EVENTS = 3  # More of them, as in a staircase, count as what the series does from day to day.
ENVELOPES = 2  # Times that a cycle may grow, or an event tilt: a line, then a parabola.
LONGEST_SEASON = 60  # Steps that are searched. Waves take any longer cycle.
FEWEST_CYCLES = 2.5  # Of a season. With fewer, its means would take too much of the record.
SLOWEST_WAVE = 1.5  # Cycles in the record. A curve takes anything slower.
# A term's price is the `surprise` that it must give. Noise pays this one about once in 200 tries.
FLAT_PRICE = 5.0
# A shape that was chosen among many pays one of these times ln n: the first for a season, and the
# second for a wave or an event. A false cycle costs the test little, and a missed one much.
SEASON_PRICE, SEARCH_PRICE = 2.0, 2.4
# An event also pays this times ln(n / its length). A brief one is chosen among more places, and is
# more easily mimicked by a few large values, such as three wet years, which are evidence.
BREVITY_PRICE = 2.6
SEASON_OFFERED = 0.75  # Of its price. A season that seems to give less is not worth an exact fit.
EVENT_KINDS = (Kind.STEP, Kind.SPELL, Kind.HUMP, Kind.JUMP)
# Scores within this share of the largest are tied, as many are in a series of small counts. The
# first of them is taken, so that rounding, and hence the units, cannot choose.
TIED = 1e-9
LONG = 2**15  # Values. The kernel gains nothing on a longer series, so it never gets one.
_FOLDED = 300  # Frequencies. With fewer, a matrix is soon made, and saves a call for each period.
UNEXPLAINED = 1e-14  # The least share of a sum of squares that rounding lets a fit leave.


class Shape(NamedTuple):
    """One shape. Seasons and waves have a period; events have their first row and their end.

    One that is fitted whatever it gains has a price of 0.
    """

    kind: Kind
    price: float
    columns: np.ndarray
    period: float = 0
    start: int = 0
    stop: int = 0


def surprise(share: float, terms: int, free: int) -> float:
    """Return -2 ln of Chernoff's bound on the chance that so many terms explain a share of noise.

    That puts a season of eleven terms and a step of one on the same scale.
    """
    ratio = -(free - terms / 2 - 1) * math.log(max(1 - share, UNEXPLAINED))  # Bartlett's chi².
    return ratio - terms - terms * math.log(ratio / terms) if ratio > terms else 0.0


def surprises(share: np.ndarray, terms: np.ndarray | int, free: np.ndarray | int) -> np.ndarray:
    """Return `surprise` for arrays."""
    ratio = np.maximum((terms / 2 + 1 - free) * np.log(np.maximum(1 - share, UNEXPLAINED)), terms)
    return ratio - terms - terms * np.log(ratio / terms)


def event_price(n: int, length: int) -> float:
    """Return the price of an event that lasts for so many of n values."""
    return SEARCH_PRICE * math.log(n) + BREVITY_PRICE * math.log(n / length)


def first_largest(scores: np.ndarray) -> int:
    """Return the first place that is tied for the largest of some scores, none of them negative."""
    last = int(scores.argmax())
    return int((scores[: last + 1] >= scores[last] * (1 - TIED)).argmax())


def curves(times: np.ndarray) -> np.ndarray:
    """Return the powers of the time, scaled to run from -1 to 1."""
    time = times * (2 / times[-1]) - 1
    return np.array(list(accumulate([time] * DEGREE, np.multiply)))


def wave(times: np.ndarray, period: float) -> np.ndarray:
    """Return the cosine and the sine of a period."""
    angle, block = 2j * math.pi / period, math.isqrt(len(times))
    if times[-1] < len(times):  # Without gaps, each block is the first one turned. That is faster.
        turns = np.exp(angle * times[::block, None]) * np.exp(angle * times[:block])
    else:
        turns = np.exp(angle * times)
    return np.array([turns.real.ravel()[: len(times)], turns.imag.ravel()[: len(times)]])


def seasonal_curve(x: np.ndarray, times: np.ndarray, period: int) -> np.ndarray:
    """Return the season of x, summed from its mean changes. Its mean levels would hold a trend."""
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

    The squared sums of its phases add up to the autocovariances at its multiples.
    """
    covariance = fft.irfft(power)[..., : power.shape[-1] - 1].T
    periods = range(1, longest_season(n) + 1)
    return np.array([(covariance[0] + 2 * covariance[p::p].sum(axis=0)) * p / n for p in periods])


@functools.lru_cache(maxsize=16)
def _folding(frequencies: int, n: int) -> np.ndarray:
    """Return `_folded`, which is linear, as a matrix."""
    return _folded(np.eye(frequencies), n)


def _best_period(power: np.ndarray, n: int, free: int, shortest: int) -> tuple[int, float]:
    """Return the period whose means explain most, and about how surprising that is."""
    shares = _folding(len(power), n) @ power if len(power) < _FOLDED else _folded(power, n)
    best = 0, 0.0
    for period, share in enumerate(shares[shortest - 1 :].tolist(), shortest):
        if share * free > period - 1 and (value := surprise(share, period - 1, free)) > best[1]:
            best = period, value
    return best


def _best_wave(power: np.ndarray, span: int, shortest: int) -> float:
    """Return the period of the periodogram's peak, by a parabola through its top three roots."""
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


def cycles(
    e: np.ndarray, times: np.ndarray, free: int, known: tuple[float, ...]
) -> Iterator[Shape]:
    """Yield the season and the wave that a unit residual suggests, and the `known` seasons."""
    n, span, none = len(e), int(times[-1]) + 1, np.zeros((0, len(e)))
    size = transform_size(n, span)
    spread = e if span == n else np.bincount(times % (size // 2), e)
    # Single precision finds a peak in half the time, but would not give the kernel's very period.
    spectrum = fft.rfft(spread.astype(np.float32) if n > LONG else spread, size)
    power, shortest = spectrum.real**2 + spectrum.imag**2, shortest_period(times)
    period, rough = _best_period(power, n, free, shortest)
    if rough > SEASON_OFFERED * (price := SEASON_PRICE * math.log(n)):
        yield Shape(Kind.SEASON, price, none, period)
    found = _best_wave(power, span, shortest)
    yield Shape(Kind.WAVE, SEARCH_PRICE * math.log(n), wave(times, found), found)
    yield from calendar_seasons(times, known, shortest)


def calendar_seasons(times: np.ndarray, known: tuple[float, ...], shortest: int) -> Iterator[Shape]:
    """Yield a season of each known period that is whole. It needs no search, and so costs less."""
    for usual in known:
        if usual % 1 == 0 and shortest <= usual and FEWEST_CYCLES * usual <= times[-1] + 1:
            yield Shape(Kind.SEASON, FLAT_PRICE, np.zeros((0, len(times))), usual)


def spell_starts(n: int, length: int) -> int:
    """Return how many first rows are tried for a length that is a power of 2.

    The last is not, if the rows before it are tried as a spell too: rounding would break the tie.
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


def unfitted_steps(n: int, basis: np.ndarray) -> np.ndarray:
    """Return the sum of squares that orthonormal shapes leave of a step at row 1, 2, and so on."""
    before = np.arange(1.0, n)
    unfitted = before * (n - before) / n
    for column in basis:
        unfitted -= column[:-1].cumsum() ** 2
    return np.maximum(unfitted, 1e-6)  # A step that is fitted already must not divide by zero.


def events(e: np.ndarray, level: np.ndarray, basis: np.ndarray) -> Iterator[Shape]:
    """Yield an event of each kind. `level` is the series less the shapes of `basis`."""
    n, sums = len(e), np.concatenate([[0], level.cumsum()])
    spell, step = _best_spell(sums), 1 + first_largest(sums[1:-1] ** 2 / unfitted_steps(n, basis))
    places = (step, n), spell, spell, (first_largest(np.abs(e)), n)
    # A step counts as lasting throughout. A jump is placed by a single value, as a spike is.
    lengths = n, spell[1] - spell[0], spell[1] - spell[0], 1
    for kind, (start, stop), length in zip(EVENT_KINDS, places, lengths, strict=True):
        column = np.zeros(n)
        if kind == Kind.HUMP:  # Gauss's curve, which has 1 / e of its height at the spell's ends.
            near = np.arange(max(3 * start - 2 * stop, 0), min(3 * stop - 2 * start, n))
            column[near] = np.exp(-(((2 * near - start - stop + 1) / (stop - start)) ** 2))
        else:
            column[start:stop] = 1
        yield Shape(kind, event_price(n, length), column[None], 0, start, stop)
