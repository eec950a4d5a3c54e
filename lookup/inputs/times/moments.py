"""Finding a time that the user names among the times of a series."""

import numpy as np
import pandas as pd

from critcorr.aliases import Moment
from critcorr.inputs.times.axis import Unit, as_years, axis_of
from critcorr.inputs.times.dates import DAY, Dates, dates_of
from critcorr.messages import option

_LONGEST_MONTH = 31


def _as_date(at: Moment) -> Dates | None:
    """Return a date, a period's start, text, or a year (whole or not) as a date."""
    if isinstance(at, str) and at.replace(".", "", 1).isdecimal():
        at = float(at)
    if isinstance(at, int | float | np.number):
        months = int(np.floor(12 * at + 1e-6))
        coded = dates_of(pd.Index([at, at + 100]))  # As 200103.
        return coded.rows(np.arange(1)) if coded else Dates.on([months // 12], [months % 12 + 1])
    at = Dates.on(at[:1], at[1:2] or 1, at[2:3] or 1) if isinstance(at, tuple) else at
    if isinstance(at, Dates):
        return at
    at = at.start_time if isinstance(at, pd.Period) else at
    return dates_of(pd.Index([at if hasattr(at, "calendar") else pd.Timestamp(at)]))


def _order(dates: Dates, unit: Unit) -> np.ndarray:
    """Return numbers that put dates of any calendar in order, to the precision of a unit."""
    days = dates.month * _LONGEST_MONTH + dates.day - 1
    return {Unit.MONTH: dates.month, Unit.DAY: days}.get(unit, days * DAY + dates.clock)


def count_before(labels: pd.Index, at: Moment, backward: bool) -> int:
    """Return how many of some increasing times come before `at`. Ages run `backward`."""
    axis = axis_of("x", labels)
    try:
        if axis.unit is Unit.LABEL:
            return int(labels.get_loc(at))
        numeric = isinstance(at, int | float | np.number) or str(at).replace(".", "", 1).isdecimal()
        if axis.dates is None and (numeric or (dated := as_years(axis)) is None):
            at = pd.Timedelta(at).total_seconds() if labels.dtype.kind == "m" else float(at)
            return int(np.count_nonzero(axis.ticks > at if backward else axis.ticks < at))
        axis = axis if axis.dates else dated or axis
        if axis.dates is None or (date := _as_date(at)) is None:
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(
            option("at") + f" must be a time like {axis.label(0)}, not {at!r}"
        ) from None
    if axis.unit is Unit.INSTANT and date.offset is not None:
        return int(np.count_nonzero(axis.ticks < date.instants()))
    if axis.unit is Unit.MONTH and axis.step % 12 == 0:
        return int(np.count_nonzero(axis.dates.month // 12 < date.month // 12))
    return int(np.count_nonzero(_order(axis.dates, axis.unit) < _order(date, axis.unit)))
