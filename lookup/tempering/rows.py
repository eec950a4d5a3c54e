"""Fitting each row of a batch on its own times: plainly, or by the kernel if there are many."""

from typing import NamedTuple

import numpy as np

from critcorr.constants import HELD_LEAST_BEND, HELD_SHORT_RUNS, HELD_SPREAD
from critcorr.series.residuals import standardised
from critcorr.tempering.fit import Design, fit
from critcorr.tempering.models import NAMED_CYCLES, Models
from critcorr.tempering.naming import SHAPES, shapes_of
from critcorr.tempering.shapes import EVENT_KINDS, Kind

FEWEST = 8  # A series with fewer values than this is not fitted.


class Fits(NamedTuple):
    """The models of some rows, and where their values lie."""

    models: Models
    present: np.ndarray  # Marks the times that have a value.
    kept: np.ndarray  # Marks those that were fitted: for a held series, one of each run.
    starts: np.ndarray  # Marks the first of the times that each fitted value stands for.
    counts: np.ndarray  # The number of values that were fitted.
    hold: np.ndarray  # The mean length of a run, which is 1 unless the series is held.
    shapes: np.ndarray
    deviations: np.ndarray  # The standard deviation that each series was divided by.
    times: np.ndarray

    @property
    def exact(self) -> np.ndarray:
        """Marks the rows of which the fit leaves nothing."""
        return (self.counts > 0) & (self.models.filters[:, 0] == 0)

    def repeated(self, innovations: np.ndarray) -> "Fits":
        """Return the fit of one row as that of many, which have these innovations."""
        first = np.zeros(len(innovations), int)
        models = Models(innovations, *(v[first] for v in self.models[1:]))
        return Fits._make([models, *(v[first] for v in self[1:-1]), self.times])

    def spread(self, closed: np.ndarray) -> np.ndarray:
        """Return closed-up (rows, ..., times) values at their own times, with zeros in the gaps."""
        if self.counts.min() == len(self.times):
            return closed
        each = np.ascontiguousarray(closed).reshape(len(closed), -1, n := closed.shape[-1])
        places = (
            self.starts.cumsum(axis=1).clip(1) + (each[0].size * np.arange(len(each)) - 1)[:, None]
        )
        out = np.stack([each.ravel()[k * n :].take(places) for k in range(each.shape[1])], axis=1)
        out *= self.present[:, None]
        return out.reshape(closed.shape)


def _is_regular(marks: np.ndarray) -> np.ndarray:
    """Mark the rows whose marks come about every k-th time, for some k above 1."""
    counts, regular = np.count_nonzero(marks, axis=1), np.zeros(len(marks), bool)
    for row in np.flatnonzero((2 * counts <= marks.shape[1] + 1) & (counts >= FEWEST - 1)):
        runs = np.sort(np.diff(np.flatnonzero(marks[row])))
        short = runs[int(HELD_SHORT_RUNS * len(runs))]
        regular[row] = short > 1 and runs[len(runs) // 2] <= (1 + HELD_SPREAD) * short
    return regular


def _data(x: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the values to fit, and the first of the times that each one stands for.

    A series that changes only every k-th time was *held*, as a yearly figure in a monthly table is.
    One that bends only then was interpolated. In both, only those times are data.
    """
    changes = np.diff(x if present.all() else np.where(present, x, np.nan))
    bends = np.abs(np.diff(changes))
    bends = bends > HELD_LEAST_BEND * np.fmax.reduce(bends, axis=1, keepdims=True, initial=0)
    if not present.all():  # Compare each value with the last one before any gap.
        # A row that changes at most of its times is not held, whatever lies in its gaps.
        some = 2 * np.count_nonzero(np.abs(changes) > 0, axis=1) <= x.shape[1] + 1
        latest = np.maximum.accumulate(present[some] * np.arange(x.shape[1]), axis=1)
        changes[some] = np.diff(np.take_along_axis(x[some], latest, axis=1))
    kept, starts = present.copy(), present.copy()
    for marks, centred in ((bends, True), (changes != 0, False)):
        for row in np.flatnonzero(_is_regular(marks)):
            turns = np.union1d(present[row].argmax(), 1 + np.flatnonzero(marks[row]))
            kept[row] = starts[row] = False
            kept[row, turns] = True
            midway = np.r_[turns[0], (turns[1:] + turns[:-1] + 1) // 2]
            starts[row, midway if centred else turns] = True
    return kept, starts


def held(rows: np.ndarray) -> np.ndarray:
    """Return for how many times each complete row holds its values, on average."""
    return rows.shape[1] / _data(rows, np.ones(rows.shape, bool))[0].sum(axis=1)


def design_at(design: Design, kept: np.ndarray) -> Design:
    """Return the design at the times that one row keeps."""
    if kept.all():
        return design
    return design._replace(times=design.times[kept], columns=design.columns[:, kept])


def _fit_plainly(series: np.ndarray, kept: np.ndarray, design: Design, out: Models) -> None:
    for row, (both, marks) in enumerate(zip(series, kept, strict=True)):
        if not marks.any():
            continue
        both = both if marks.all() else both[:, marks]
        model = fit(both[0], design_at(design, marks))
        for each, values in zip(out.innovations[row], both, strict=True):
            each[: len(values)] = model.innovations(values)
        taps = model.taps
        out.filters[row, : len(taps)], out.order[row] = taps, len(model.first) - 1
        out.fitted[row] = model.fitted
        out.autocorrelation[row] = model.autocorrelation
        out.curved[row] = any(shape.kind == Kind.CURVE for shape in model.found)
        periods = [shape.period for shape in model.found if shape.period][:NAMED_CYCLES]
        out.periods[row, : len(periods)] = periods
        events = (shape for shape in model.found if shape.kind in EVENT_KINDS)
        for place, shape in zip(out.events[row], events, strict=False):
            place[:] = shape.kind, shape.start, shape.stop - 1


def fit_rows(
    rows: np.ndarray,
    design: Design,
    compiled: bool,
    others: np.ndarray | None = None,
    named: bool = False,
) -> Fits:
    """Fit each row at the times where it and the design's columns are finite.

    Its model is also applied to the same row of `others`, which may have only one. Both are
    standardised first. Only if `named` are the shapes described, as a result needs them.
    """
    rows = np.ascontiguousarray(rows, float)
    present = np.isfinite(rows)
    if len(design.columns):
        present &= np.isfinite(design.columns).all(axis=0)
        rows = np.where(present, rows, np.nan)
    x, spread = standardised(rows, present)
    kept, starts = _data(x, present)
    usable = (np.count_nonzero(kept, axis=1) >= FEWEST) & x.any(axis=1)
    kept &= usable[:, None]
    series, spreads = x[:, None], spread[:, None]
    if others is not None:
        marks = present[: len(others)] if present.all() else present
        other, other_spread = standardised(
            np.broadcast_to(others, marks.shape).astype(float), marks
        )
        series = np.stack(np.broadcast_arrays(x, other), axis=1)
        spreads = np.column_stack(np.broadcast_arrays(spread, other_spread))
    models, counts = Models.blank(series.shape), np.count_nonzero(kept, axis=1)
    if compiled:
        from critcorr.tempering.kernels.batch import fit_compiled

        fit_compiled(series, kept, design, models)
    else:
        _fit_plainly(series, kept, design, models)
    shapes = shapes_of(x, kept, counts, design, models) if named else np.zeros(len(x), SHAPES)
    hold = np.where(usable, np.count_nonzero(present, axis=1) / np.maximum(counts, 1), 1)
    shapes["held"] = hold > 1
    return Fits(models, present, kept, starts, counts, hold, shapes, spreads, design.times)
