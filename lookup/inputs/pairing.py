"""Which values meet: series on their timeline, and the pairs of rows that they give at a lag."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from critcorr import arguments
from critcorr.aliases import TimeSeries
from critcorr.cautions import Caution
from critcorr.inputs.times.timeline import Placed, Timeline
from critcorr.measuring.pairs import Pairs


def _unmasked_nan(value: TimeSeries, array: np.ndarray) -> np.ndarray:
    """Mark the NaN in an input's array that were not masked entries."""
    return np.isnan(array) & ~np.ma.getmask(value)


def _has_nan(array: np.ndarray) -> bool:
    """Whether any value is NaN. The maximum tells, and takes no memory to find."""
    return bool(array.size and np.isnan(array.max()))


def numbers(name: str, value: TimeSeries, nan_policy: str) -> np.ndarray:
    """Return an input as an array with NaN where it is masked, refusing other NaN if asked to."""
    array = arguments.real(name, value)
    if nan_policy == "raise" and _unmasked_nan(value, array).any():
        raise ValueError(f"{name} contains NaN, and nan_policy is 'raise'")
    return array


def batch_shape(*series: np.ndarray) -> tuple[int, ...]:
    """Return the shape of the pairs, for arrays that have time last."""
    if len(own := {v.shape[:-1] for v in series}) == 1:
        return own.pop()
    try:
        return np.broadcast_shapes(*own)
    except ValueError:
        shapes = " and ".join(str(v.shape[:-1]) for v in series)
        raise ValueError(
            f"x and y do not broadcast: besides time, their shapes are {shapes}"
        ) from None


def _as_rows(series: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each array, which has time last, as rows; and its row in each pair of the batch."""
    shape, out = batch_shape(*series), []
    for values in series:
        count = math.prod(own := values.shape[:-1])
        which = np.arange(count)
        if own != shape:
            which = np.broadcast_to(which.reshape(own), shape).ravel()
        out.append((values.reshape(count, values.shape[-1]), which))
    return out


class OnTimeline(NamedTuple):
    """Rows of series, with one value for each of their positions on a timeline.

    Pair k is row `left[k]` of x with row `right[k]` of y.
    """

    x: np.ndarray
    y: np.ndarray
    left: np.ndarray
    right: np.ndarray
    covariates: list[np.ndarray]
    timeline: Timeline
    omit: bool
    propagated: np.ndarray | None  # Pairs with a NaN that is not to be omitted.
    # Any further series, as `compare_test` has: their rows, and the row that goes with each pair.
    others: list[tuple[np.ndarray, np.ndarray]]

    def rows(self, side: int) -> np.ndarray:
        """Return x for side 0, and y for side 1."""
        return self.y if side else self.x

    def on_shared_times(self) -> "OnTimeline":
        """Return all the series at the times that they share, so that any can take any place."""
        timeline, pairs = self.timeline, self.pairs(0)
        rows = timeline.matched(0).rows[0]
        places = [Placed(timeline.series[0].positions[rows])] * len(timeline.series)
        labels = None if timeline.labels is None else timeline.labels[rows]
        return self._replace(
            x=pairs.x,
            y=pairs.y,
            covariates=[] if pairs.covariates is None else list(pairs.covariates),
            timeline=replace(timeline, series=places, labels=labels),
        )

    def pairs(self, lag: int, places: tuple[int, int] = (0, 1)) -> Pairs:
        """Return x at each time beside y `lag` steps later, with the covariates at both times.

        With no lag, `places` can choose any two from x, y and the further series.
        """
        matched = self.timeline.matched(lag)
        series = [(self.x, self.left), (self.y, self.right), *self.others]
        (x, left), (y, right) = ((series[k][0][:, matched.rows[k]], series[k][1]) for k in places)
        each = zip(self.covariates * (2 if lag else 1), matched.rows[len(series) :], strict=True)
        given = [values[rows] for values, rows in each]
        return Pairs(
            x=x,
            y=y,
            left=left,
            right=right,
            times=matched.clock,
            omit=self.omit,
            covariates=np.array(given, float) if given else None,
            propagated=self.propagated,
            positions=self.timeline.series[0].positions[matched.rows[0]],
        )


@dataclass(frozen=True)
class Pairing:
    """All that is needed to pair blocks of x and y. It is small, so it can go to dask's workers."""

    timeline: Timeline
    series_names: tuple[str, ...]  # What messages call x, y and any further series.
    covariates: dict[str, np.ndarray]
    nan_policy: str
    names: tuple[str, ...]  # Of the covariate that each of those is, or is a dummy of.
    cautions: tuple[Caution, ...]  # Those that were raised in pairing.

    def bare(self) -> "Pairing":
        """Return it as a result keeps it: with x's times, but with no values."""
        return replace(self, timeline=self.timeline.bare(), covariates={})

    def matched_covariates(self) -> np.ndarray:
        """Return the covariates as rows, at the times that all the series have."""
        own = slice(-len(self.covariates), None)
        places, rows = self.timeline.series[own], self.timeline.matched(0).rows[own]
        each = zip(self.covariates.items(), places, rows, strict=True)
        return np.array([v.values(arguments.real(*named))[at] for named, v, at in each], float)

    def placed(self, *series: np.ndarray) -> OnTimeline:
        """Check x, y and any further series, which have time last, and put them on the timeline."""
        given = [*series, *self.covariates.values()]
        names = [*self.series_names, *self.covariates]
        values = [numbers(*each, self.nan_policy) for each in zip(names, given, strict=True)]
        # Masked entries, and times that alignment leaves empty, are omitted under every policy.
        # Under "propagate" any other NaN must still spoil its pair.
        omit, propagated = self.timeline.averaged or any(map(np.ma.is_masked, given)), None
        if self.nan_policy == "propagate" and (omit or self.covariates):
            each = zip(map(_unmasked_nan, given, values), self.timeline.series, strict=True)
            spoils = (absent[..., place.used].any(axis=-1) for absent, place in each)
            omit, propagated = True, np.any(np.broadcast_arrays(*spoils), axis=0).ravel()
        omit = omit or (self.nan_policy == "omit" and any(map(_has_nan, values)))
        values = [place.values(v) for v, place in zip(values, self.timeline.series, strict=True)]
        (x, left), (y, right), *others = _as_rows(values[: len(series)])
        return OnTimeline(
            x=x,
            y=y,
            left=left,
            right=right,
            covariates=values[len(series) :],
            timeline=self.timeline,
            omit=omit,
            propagated=propagated,
            others=others,
        )
