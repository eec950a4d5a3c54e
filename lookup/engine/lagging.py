"""The outcome of some pairs at each of several lags."""

from dataclasses import replace

import numpy as np

from critcorr.engine.parts import Part
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.tempering.lagging import MOST_OUTSIDE, pair_at_lags

_MANY = 32  # From this many series against one, matrix products are faster than lag after lag.


def _windows(part: Part, lags: list[int]) -> list[list[slice]] | None:
    """Return the times of x and of y that meet at each lag, if `pair_at_lags` can take them."""
    series, timeline = part.series, part.series.timeline
    if len(series.x) > 1 or len(series.y) < _MANY or series.covariates or timeline.backward:
        return None
    each = [timeline.matched(lag).rows for lag in lags]
    of_x, of_y = ([v for v in side if isinstance(v, slice)] for side in zip(*each, strict=True))
    return [of_x, of_y] if len(of_y) == len(lags) else None


def at_each_lag(part: Part, at_lags: list[Options]) -> Outcome:
    """Return the outcome, with the lag along a last axis, given the options at each lag."""
    # The rows of a field lie far apart in memory, and each lag reads them again.
    series = part.series._replace(y=np.ascontiguousarray(part.series.y))
    each = [replace(part, series=series, options=options) for options in at_lags]
    if windows := _windows(part, [options.lag for options in at_lags]):
        of_x, of_y = windows
        start, stop = min(v.start for v in of_y), max(v.stop for v in of_y)
        least = min(v.stop - v.start for v in of_y)
        if stop - start - least <= min(MOST_OUTSIDE, least):
            x, y = part.whole_looks(0), part.whole_looks(1).at(slice(start, stop))
            looks = pair_at_lags(x, y, of_x, [slice(v.start - start, v.stop - start) for v in of_y])
            out = Outcome.stacked([one.described() for one in each])
            return part.with_pvalues(part.with_looks(out, looks))
    return part.with_pvalues(Outcome.stacked([one.measured() for one in each]))
