"""The dictionary of shapes. To add one, write its family, and list it in FAMILIES.

A *family* is a set of shapes of one form, such as the steps at every time. It nominates the member
that best fits each pair. Its *tries* say about how many independent chances it has to fit noise.
They were set by simulation, on the design cases of docs/calibration.md.
"""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from critcorr.series.residuals import waves
from critcorr.shapes.periodic import SEASONS
from critcorr.shapes.scan import Scan


class Kind(IntEnum):
    """The kinds of shape that results tell apart."""

    NONE, TREND, BEND, STEP, SHOCK, SPELL, CYCLE, SWELL, STAIRS = range(9)


# What a user is told of each kind of shape: its name, and its words with the details of one.
WORDS = {
    Kind.TREND: ("a shared trend", "a shared trend"),
    Kind.BEND: ("a trend that bends in both", "a trend that bends in both at {start}"),
    Kind.STEP: ("a step in both", "a step in both at {start}"),
    Kind.SHOCK: ("a shock to both at once", "a shock to both at {start}"),
    Kind.SPELL: ("a dip or rise in both", "a dip or rise in both from {start} to {end}"),
    Kind.CYCLE: ("a shared cycle", "a shared cycle of about {period}"),
    Kind.SWELL: ("a cycle that changes in both", "a cycle that changes in both"),
    Kind.STAIRS: ("several steps in both", "several steps in both from {start} to {end}"),
}
# Marks by kind: those that leave the slowest weights in doubt, and that heavy tails can pass for.
SLOW = np.isin(list(Kind), (Kind.TREND, Kind.BEND, Kind.STEP, Kind.SPELL, Kind.STAIRS))
BRIEF = np.isin(list(Kind), (Kind.SHOCK, Kind.SPELL, Kind.STEP, Kind.STAIRS))
PERIODIC = np.isin(list(Kind), (Kind.CYCLE, Kind.SWELL))
# What is kept of a shape. It starts and ends at step numbers, and each member has its gain.
SHAPE = np.dtype(
    [("kind", "i1"), ("start", "i4"), ("end", "i4"), ("period", "f8"), ("gains", "f4", 2)]
)
NAMED = 4  # A pair's result keeps so many.

_RATES = np.array([-30, -15, -8, -5, -3, -2, 2, 3, 5, 8, 15])  # Of decay or growth, in the record.
_FADES = np.array([0, 0.6, 0.85, 0.95])  # What is left of a shock after each step.
_WIDTHS, _APART = (0.08, 0.12, 0.18, 0.27), 1 / 6  # Of humps; and their distance, in widths.
# Slow waves: their cycles in the record, and their phases. Neighbours are nearly alike.
_SWINGS = np.mgrid[1:2.55:0.0625, 0:0.5:0.0625].reshape(2, -1)
_LONGEST_HIDING = 10**4  # A longer record hides no hump from the box, and no swing from the peaks.
_STAIRS = (2, 3, 4, 6)  # Steps that are tried together.
_WHOLE = 0.04  # Cycles in the record: about the error of a wave's frequency.
_SAME = 0.25  # Two peaks this close, in the same unit, are one.
_REACH = 1.5  # How far the ends of a smooth series reach, in the steps that it takes to turn.


class Nominee(NamedTuple):
    """One shape for each row."""

    kind: int  # NONE makes it a part of the latest shape.
    # Returns its columns, given the step numbers t, the times u from 0 to 1, and the parameters.
    draw: Callable[..., list[np.ndarray]]
    parameters: dict[str, np.ndarray]  # With an entry for each row. Results keep those in WORDS.
    tries: np.ndarray | float
    gain: np.ndarray | float = np.inf  # A rough one, so that hopeless rows need no judging.


def _powers(degree: int, t: np.ndarray, u: np.ndarray) -> list[np.ndarray]:
    return [(2 * u - 1) ** k for k in range(1, degree + 1)]


LINE = Nominee(Kind.TREND, partial(_powers, 1), {}, 1)


def curves(scan: Scan) -> Iterator[Nominee]:
    """A line, a parabola and a cubic; and growth or decay."""

    def draw(t: Any, u: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
        return [np.exp(rate * u - np.maximum(rate, 0))]

    even = np.linspace(0, 1, scan.n)
    # A line was offered first, or asked for. But that of ranks is not one in time, across gaps.
    yield LINE._replace(gain=np.where(scan.history.shaped | scan.history.ranks, np.inf, 0))
    for degree in (2, 3):  # Slow curves pass for persistence, so their rough gain runs low.
        gain = scan.best_curve(_powers(degree, even, even)[-1][None])[1]
        yield LINE._replace(draw=partial(_powers, degree), gain=2 * gain)
    best, gain = scan.best_curve(draw(None, even, _RATES[:, None])[0])
    yield Nominee(Kind.TREND, draw, {"rate": _RATES[best]}, len(_RATES), gain)


def bends(scan: Scan) -> Iterator[Nominee]:
    """Two lines that meet."""

    def draw(t: np.ndarray, u: np.ndarray, start: np.ndarray) -> list[np.ndarray]:
        return [2 * u - 1, np.maximum(t - start, 0) / scan.span]

    place, gain = scan.best_onset(1, 1)
    yield Nominee(Kind.BEND, draw, {"start": scan.time(place - 1)}, scan.n, gain)


def steps(scan: Scan) -> Iterator[Nominee]:
    """A lasting change of level."""
    place, gain = scan.best_onset(1)
    start = {"start": scan.time(place)}
    yield Nominee(Kind.STEP, lambda t, u, start: [t >= start], start, scan.n / 5, gain)


def stairs(scan: Scan) -> Iterator[Nominee]:
    """Several steps at once. Together they pass for persistence, so no one of them stands out."""

    def draw(t: np.ndarray, u: np.ndarray, times: np.ndarray, **_: np.ndarray) -> list[np.ndarray]:
        return [t >= start for start in times.T.swapaxes(1, 2)]

    places, gains = scan.sharpest_edges(max(_STAIRS))
    times = np.take_along_axis(scan.steps, places, axis=1)
    for count in _STAIRS:
        own = times[:, :count]
        ends = {"times": own, "start": own.min(axis=1), "end": own.max(axis=1)}
        tries = (scan.n / 2) ** count / math.factorial(count)
        yield Nominee(Kind.STAIRS, draw, ends, tries, (gains[:, :count] - 1).sum(axis=1))


def leaps(ranks: np.ndarray, e: np.ndarray) -> np.ndarray:
    """Mark where ranks leap to a sole extreme, among the last times, which have innovations e."""
    limits = (ranks == end(ranks, axis=-1, keepdims=True) for end in (np.min, np.max))
    extreme = np.any([at & (at.sum(axis=-1, keepdims=True) == 1) for at in limits], axis=0)
    return extreme[..., -e.shape[-1] :] & (e * e > np.mean(e * e, axis=-1, keepdims=True))


def shocks(scan: Scan) -> Iterator[Nominee]:
    """A spike, or a leap that fades. Ranks hide its size, but it is the extreme of every member."""

    def draw(t: np.ndarray, u: np.ndarray, start: np.ndarray, fade: np.ndarray) -> list[np.ndarray]:
        return [(t >= start) * fade ** np.maximum(t - start, 0)]

    places, gains = map(np.array, zip(*map(scan.best_onset, _FADES), strict=True))
    best = gains.argmax(axis=0)
    own = {"start": scan.time(places[best, np.arange(scan.rows)]), "fade": _FADES[best]}
    yield Nominee(Kind.SHOCK, draw, own, scan.n, gains.max(axis=0))
    if scan.history.ranks:
        struck: Any = leaps(scan.fit.series, scan.fit.innovations).all(axis=1)
        own = {"start": scan.time(struck.argmax(axis=1)), "fade": np.full(scan.rows, _FADES[1])}
        gain = np.where(~scan.history.shaped & struck.any(axis=1), np.inf, 0)
        yield Nominee(Kind.SHOCK, draw, own, 1 / scan.n, gain)


def spells(scan: Scan) -> Iterator[Nominee]:
    """A dip or a rise between two times: a box, or a bell that is half as high there."""
    first, last, gain = scan.best_stretch()
    tries = np.full(scan.rows, 4.0 * scan.n)
    if scan.history.ranks:  # They hide its depth, but it seldom holds every extreme by chance.
        places = np.array([end(scan.fit.series, axis=-1) for end in (np.argmin, np.argmax)])
        inside: Any = (places >= first[:, None]) & (places <= last[:, None])
        tries[inside.any(axis=0).all(axis=1)] = 2
    for draw in (
        lambda t, u, start, end: [(t >= start) & (t <= end)],
        lambda t, u, start, end: [bell(t, (start + end) / 2, end - start + 1)],
    ):
        own = {"start": scan.time(first), "end": scan.time(last)}
        yield Nominee(Kind.SPELL, draw, own, tries, gain)


def bell(u: np.ndarray, middle: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Return a bell of height 1, which is so wide at half its height."""
    return 0.5 ** ((2 * (u - middle) / width) ** 2)


def bell_grid(widths: tuple[float, ...], apart: float) -> np.ndarray:
    """Return the middles and the widths of bells that fill a record, as shares of it."""
    each = [(m, w) for w in widths for m in np.arange(w / 2, 1 - w / 2, w * apart)]
    return np.reshape(each, (-1, 2)).T


_HUMPS = bell_grid(_WIDTHS, _APART)


def humps(scan: Scan) -> Iterator[Nominee]:
    """A wide, smooth rise and fall. It has no edges, so the search for a box passes it by."""

    def draw(t: Any, u: np.ndarray, middle: np.ndarray, width: np.ndarray, **_: Any) -> list:
        return [bell(u, middle, width)]

    if scan.n > _LONGEST_HIDING:
        return
    best, gain = scan.best_curve(bell(np.linspace(0, 1, scan.n), *_HUMPS[..., None]))
    middle, width = _HUMPS[:, best]
    edges = (middle + side * width / 2 for side in (-1, 1))
    first, last = (scan.nearest(edge) for edge in edges)
    own = {"middle": middle, "width": width, "start": scan.time(first), "end": scan.time(last)}
    yield Nominee(Kind.SPELL, draw, own, _HUMPS.shape[1], 2 * gain)


def swings(scan: Scan) -> Iterator[Nominee]:
    """A wave that repeats only once or twice. It passes for persistence, and makes no peak."""
    if scan.n > _LONGEST_HIDING:
        return
    turns, phases = _SWINGS[..., None]
    best, gain = scan.best_curve(np.cos(2 * np.pi * (turns * np.linspace(0, 1, scan.n) + phases)))
    own = {"period": (scan.steps[:, -1] - scan.steps[:, 0]) / _SWINGS[0, best]}
    tries = _SWINGS.shape[1] / 2
    yield Nominee(Kind.CYCLE, lambda t, u, period: waves(t, period, 1), own, tries, 2 * gain)


def cycles(scan: Scan) -> Iterator[Nominee]:
    """A wave of any period, steady or not; a usual season; and the harmonics of any cycle."""

    def draw(count: int, degree: int, t: np.ndarray, u: np.ndarray, period: np.ndarray) -> list:
        return [v * (2 * u - 1) ** k for k in range(degree + 1) for v in waves(t, period, count)]

    first, (second, its_gain) = scan.best_waves()
    apart = np.abs(scan.span / first[0] - scan.span / second) > _SAME
    for period, gain in (first, (second, its_gain * apart)):
        whole = np.abs(scan.span / period.round() - scan.span / period) < _WHOLE
        own = {"period": np.where(whole, period.round(), period)}
        yield Nominee(Kind.CYCLE, partial(draw, 1, 0), own, 6 * scan.span, gain)
        yield Nominee(Kind.CYCLE, partial(draw, 1, 1), own, 6 * scan.span, gain / 4)
    usual = np.array([[period for period in SEASONS if period <= scan.span + 1]])
    # As one wave, a usual season has so few tries that it can win where a pattern fits better.
    period, _, gain = scan.best_season(usual, 1)
    yield Nominee(Kind.CYCLE, partial(draw, 1, 0), {"period": period}, 2, gain)
    known = scan.history.period > 0
    # A peak may be a harmonic itself, and its period is never exact.
    found = np.where(known, scan.history.period, first[0])[:, None] * [1, 2, 3]
    found, free = np.hstack([found, found.round()]), np.where(known, 1, scan.span / 10)
    for periods, tries in ((usual, 60), (found, 60 * free)):
        period, counts, gain = scan.best_season(periods)
        for count in set(counts.tolist()) - {1}:
            own = {"period": period}
            yield Nominee(Kind.CYCLE, partial(draw, count, 0), own, tries, gain * (counts == count))


def changes(scan: Scan) -> Iterator[Nominee]:
    """What is already fitted, times time: a season that widens or drifts, or a mended rate."""

    def draw(t: np.ndarray, u: np.ndarray, part: np.ndarray) -> list[np.ndarray]:
        return list(part[:, 0].swapaxes(0, 1) * (2 * u - 1))

    if not (scan.history.periodic | scan.history.latest).any():
        return
    # Of two columns that are nearly the same only the first is kept, so their order must not be
    # that of the arguments.
    order = np.argsort(scan.fit.score, axis=1)[..., None]
    swings, latest = (
        np.take_along_axis(scan.fit.part(columns), order, axis=1)
        for columns in (scan.history.periodic, scan.history.latest)
    )
    for kind, part in (
        (Kind.SWELL, swings),
        (Kind.SWELL, np.gradient(swings, axis=-1)),
        (Kind.NONE, latest),
    ):
        size = np.abs(part).max(axis=-1, keepdims=True)
        gain = np.where(size.any(axis=(1, 2)), np.inf, 0)
        yield Nominee(kind, draw, {"part": part / np.where(size > 0, size, 1)}, 1, gain)


FAMILIES = (curves, bends, steps, stairs, shocks, spells, humps, swings, cycles, changes)


def ends(t: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Return the columns that every smooth pair gets: a line, and a value and a slope at each end.

    Cosines are level at their ends, so a slope there ties their signs. A filter's start does too.
    """
    turn = (2 - 2 * rate.mean(axis=1, keepdims=True)) ** -0.5
    reach = np.minimum(_REACH * turn, t.shape[1] / 6)
    distances = (t - t[:, :1]) / reach, (t[:, -1:] - t) / reach
    columns = [v**k * np.exp(-v) for v in distances for k in (0, 1)]
    return np.stack([*columns, distances[0] / distances[0][:, -1:]], axis=1)[:, None]
