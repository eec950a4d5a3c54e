"""The shapes that a result names for each series. Nothing here changes a p-value."""

import numpy as np

from critcorr.constants import FLAT_PENALTY, MOST_EVENTS
from critcorr.tempering.fit import Design
from critcorr.tempering.models import NAMED_CYCLES, Models
from critcorr.tempering.shapes import Kind, likelihood_ratios, wave

_DRIFT = 3  # A series is said to have a trend if its mean change exceeds this many standard errors.
# A step's level is the mean of so many values on each side. If its first value stands out from the
# later level by this multiple of the change in level, it is named a spike.
_SIDE, _SPIKE = 5, 3

# What was found in one series. The times of its events are steps; 0 is no period and no kind.
SHAPES = np.dtype(
    [
        ("trend", bool),
        ("held", bool),
        ("periods", np.float32, NAMED_CYCLES),
        ("kinds", np.int8, MOST_EVENTS),
        ("ends", np.int32, (MOST_EVENTS, 2)),
    ]
)


def _drifts(x: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Mark the rows that drift. The fit needs no curve for that, since its constant does it."""
    changes, count = x[:, 1:] - x[:, :-1], x.shape[1] - 1
    if not kept.all():
        whole = kept[:, 1:] & kept[:, :-1]
        changes, count = changes * whole, np.maximum(whole.sum(axis=1), 1)
    rise = changes.sum(axis=1) ** 2
    return rise > _DRIFT**2 * (np.vecdot(changes, changes) - rise / count)


def _with_calendar(
    x: np.ndarray, kept: np.ndarray, design: Design, found: np.ndarray
) -> np.ndarray:
    """Return the periods that were found, and those of the calendar which each row plainly has.

    The calendar's waves are fitted whether or not it has them. So they are judged here, beside one
    lag of the series.
    """
    times, periods = design.times - design.times[0], found.astype(np.float32)
    shown = [v for v in design.known[::-1] if 2 < v <= times[-1] + 1 and design.period % v]
    if not shown:
        return periods
    lag = np.vecdot(x[:, 1:], x[:, :-1]) / np.maximum(np.vecdot(x, x), 1)
    e, whole = x[:, 1:] - lag[:, None] * x[:, :-1], kept[:, 1:] & kept[:, :-1]
    e, n = e if whole.all() else e * whole, np.maximum(np.count_nonzero(whole, axis=1), 1)
    for usual in shown:
        along = np.square(e @ wave(times, usual)[:, 1:].T).sum(axis=1)
        share = 2 * along / n / np.maximum(np.vecdot(e, e), np.finfo(float).tiny)
        plain = (likelihood_ratios(share, 2, n) > FLAT_PENALTY) & (
            periods != np.float32(usual)
        ).all(axis=1)
        rows = np.flatnonzero(plain & (periods[:, -1] == 0))
        periods[rows, np.count_nonzero(periods[rows], axis=1)] = usual
    return periods


def _events(x: np.ndarray, kept: np.ndarray, counts: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Return each event's kind, with its first and last place among all the times.

    A step enters the fit with its lagged copy, and so it may stand for a spike.
    """
    events, (row, which) = events.copy(), np.nonzero(events[..., 0])
    if not len(row):
        return events
    kind, first, last = events[row, which].T
    places = np.argsort(~kept[row], axis=1, kind="stable")  # Of the values that were fitted.
    around = (first[:, None] + np.arange(-_SIDE, _SIDE + 1)).clip(0, counts[row, None] - 1)
    values = x[row[:, None], np.take_along_axis(places, around, axis=1)]
    before, after = values[:, :_SIDE].mean(axis=1), values[:, -_SIDE:].mean(axis=1)
    spike = np.abs(values[:, _SIDE] - after) > _SPIKE * np.abs(after - before)
    spike &= (kind == Kind.STEP) | (kind == Kind.JUMP)
    ends = np.column_stack([first, np.where(spike, first, last)])
    events[row, which, 0] = np.where(spike, Kind.SPELL, kind)
    events[row, which, 1:] = np.take_along_axis(places, ends, axis=1)
    return events


def shapes_of(
    x: np.ndarray, kept: np.ndarray, counts: np.ndarray, design: Design, models: Models
) -> np.ndarray:
    """Return the record of each standardised row, given the times at which it was fitted."""
    shapes, events = np.zeros(len(x), SHAPES), _events(x, kept, counts, models.events)
    shapes["trend"] = models.curved if design.detrended else models.curved | _drifts(x, kept)
    shapes["periods"] = _with_calendar(x, kept, design, models.periods)
    shapes["kinds"], shapes["ends"] = events[..., 0], design.times[events[..., 1:]]
    return shapes
