"""`Part`: some pairs of a batch, and their default test. No series is fitted twice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from critcorr.cores import MOST_THREADS
from critcorr.inputs.pairing import OnTimeline
from critcorr.measuring.measure import Measurer, lines_among, measure
from critcorr.measuring.outcome import Outcome, Problem, as_bytes
from critcorr.measuring.pairs import Pairs
from critcorr.options import Options
from critcorr.series.residuals import seasonal_terms, waves
from critcorr.tempering.covariates import KnownShapes
from critcorr.tempering.fit import Design
from critcorr.tempering.looks import Tempered, temper, with_past
from critcorr.tempering.naming import SHAPES
from critcorr.tempering.null import LooksNull
from critcorr.tempering.pair import looks_type, pair
from critcorr.tempering.rows import Fits, fit_rows

Kept = TypeVar("Kept")

# What the default test found: the shapes of x and of y. For a lone pair it also has the r of its
# innovations, if that is worth a note.
FOUND = np.dtype([("shapes", SHAPES, 2), ("innovations", np.float32)])

PAIRS_IN_PART = 2**17
# A part has about this many values of its larger side. With a quarter as many, threads wait for
# Python, and a map takes 30% longer.
_VALUES_IN_PART = 2**19


def null_type(options: Options) -> np.dtype:
    """Return the type of `Outcome.null`."""
    return looks_type(2 if options.of_levels else 1)


def design_of(times: np.ndarray, options: Options, known: tuple[float, ...]) -> Design:
    """Return the design that forces in the trend and the seasons that the options remove."""
    period, steps, uneven = options.period or 1, times - times[0], times.dtype.kind == "f"
    # The shapes of uneven series go by their rows, so a line in the true times is always fitted.
    columns = [steps / max(steps[-1], 1) - 0.5] * (options.trend == "ct" or uneven)
    if uneven:
        times = np.arange(len(times))
    elif (again := times[1:] <= np.maximum.accumulate(times)[:-1]).any():
        columns.append(np.where(np.r_[False, again], np.nan, 0))  # A repeated hour is left out.
    if period % 1:
        columns += waves(steps, period, seasonal_terms(period) // 2)
    given = np.array(columns).reshape(-1, len(times))
    return Design(times, given, period, known, options.trend == "ct")


class Side:
    """The rows of x or of y, with their fits and their looks, which are made only once.

    A series is fitted on all its own times, whatever the lag. There are three exceptions: with
    covariates, which are taken at both times of a lag; on uneven times; and by a clock that is
    reset. Then it is fitted for each lag, on the times that the two sides share.
    """

    def __init__(
        self,
        series: OnTimeline,
        side: int,
        options: Options,
        compiled: bool,
        known: KnownShapes | None = None,
    ) -> None:
        self._series, self._side, self._options, self.compiled = series, side, options, compiled
        self.known_shapes = known or KnownShapes()
        self._on_shared = bool(series.covariates) or not series.timeline.by_steps
        self._kept: dict[tuple, Any] = {}

    def _once(self, key: tuple, lag: int, make: Callable[[], Kept]) -> Kept:
        """Return what `make` gives, made once. What belongs to another lag's fit is dropped."""
        key, kept = (lag * self._on_shared, *key), self._kept
        if key not in kept:
            made = make()
            kept = {old: v for old, v in self._kept.items() if old[0] == key[0]}
            self._kept = kept = kept | {key: made}
        return kept[key]

    def given(self, lag: int) -> tuple[np.ndarray, Design]:
        """Return the rows as they are fitted, from the earliest time on, and their design."""
        timeline, covariates = self._series.timeline, None
        rows, times = self._series.rows(self._side), timeline.series[self._side].positions
        if self._on_shared:
            pairs, matched = self._series.pairs(lag), timeline.matched(lag)
            rows, covariates = (pairs.x, pairs.y)[self._side], pairs.covariates
            times = times[matched.rows[self._side]]
            if not timeline.by_steps:
                times = np.arange(matched.size) if matched.clock is None else matched.clock
        if timeline.backward:
            rows, times = rows[:, ::-1], -times[::-1]
            covariates = None if covariates is None else covariates[:, ::-1]
        if self._options.ranks and np.isinf(rows).any():  # Those have ranks like any extreme.
            finite = np.where(np.isinf(rows), np.nan, rows)
            rows = np.clip(rows, *(f.reduce(finite, 1, keepdims=True) for f in (np.fmin, np.fmax)))
        return rows, self.design(times, covariates)

    def design(self, times: np.ndarray, covariates: np.ndarray | None) -> Design:
        """Return the design for a series on these times, with any covariates forced in."""
        design = design_of(times, self._options, self._series.timeline.periods)
        if covariates is None:
            return design
        return self.known_shapes.design(design, covariates)

    def fits(self, lag: int) -> Fits:
        """Return the model of each row."""

        def make() -> Fits:
            fits = fit_rows(*self.given(lag), self.compiled, named=True)
            timeline = self._series.timeline
            ends, sign = fits.shapes["ends"], -1 if timeline.backward else 1
            if timeline.by_steps:
                ends *= sign
            else:  # Then the times of the fit are not the timeline's.
                positions = timeline.series[0].positions[timeline.matched(lag).rows[0]]
                ends[:] = positions[::sign][np.maximum.accumulate(fits.times).searchsorted(ends)]
            return fits

        return self._once((), lag, make)

    def tempered(self, options: Options) -> Tempered:
        """Return the looks that the options ask for."""
        lag, how = options.lag, (options.prewhiten, options.band, options.ranks)
        return self._once(how, lag, lambda: temper(self.fits(lag), *how, self.compiled))

    def innovations(self, lag: int) -> np.ndarray:
        """Return each row's innovations, with NaN where there is none.

        A row that cannot be fitted is returned as it is, so that measuring it will show why.
        """

        def make() -> np.ndarray:
            rows, fits = self.given(lag)[0], self.fits(lag)
            closed = np.where(with_past(fits), fits.spread(fits.models.innovations[:, 0]), np.nan)
            return np.where((fits.counts > 0)[:, None] & ~np.isinf(rows), closed, rows)

        return self._once(("innovations",), lag, make)

    def shared(self, lag: int, side: int) -> np.ndarray | slice:
        """Return which of the fitted times meet the other side's, if these rows are `side`."""
        timeline = self._series.timeline
        if self._on_shared:
            return slice(None, None, -1 if timeline.backward else 1)
        rows = timeline.matched(lag).rows[side]
        if timeline.backward:
            return np.arange(len(timeline.series[side].positions))[::-1][rows]
        return rows


@dataclass(frozen=True, kw_only=True)
class Part:
    """Some pairs of a batch. Side 0 is x, and side 1 is y."""

    where: np.ndarray  # Their numbers in the batch.
    series: OnTimeline
    options: Options
    sides: tuple[Side, Side]
    rows: tuple[slice, slice]  # Which of each side's rows these pairs have.
    lone: bool = False  # Whether it is a single pair, and no batch.

    def asking(self, **changes: Any) -> "Part":
        """Return it with another lag, band or `prewhiten`. The series are not fitted again."""
        return replace(self, options=replace(self.options, **changes))

    @property
    def compiled(self) -> bool:
        """Whether the batch goes to the kernels."""
        return self.sides[0].compiled

    @property
    def measurer(self) -> Measurer | None:
        """The kernel that measures pairs, if the batch goes to the kernels."""
        if not self.compiled:
            return None
        from critcorr.tempering.kernels.measure import measure_pairs

        return measure_pairs

    @property
    def forward(self) -> slice:
        """What puts the times in order from the earliest, which for ages is the last."""
        return slice(None, None, -1 if self.series.timeline.backward else 1)

    def pairs(self) -> Pairs:
        """Return the values that meet."""
        return self.series.pairs(self.options.lag)

    def whole_looks(self, side: int) -> Tempered:
        """Return one side's looks, on all the times at which it was fitted."""
        return Tempered(*(v[self.rows[side]] for v in self.sides[side].tempered(self.options)))

    def tempered(self, side: int) -> Tempered:
        """Return one side's looks at the times that meet."""
        return self.whole_looks(side).at(self.sides[side].shared(self.options.lag, side))

    def exact(self, side: int) -> np.ndarray:
        """Mark the rows of one side of which their fit leaves nothing."""
        return self.sides[side].fits(self.options.lag).exact[self.rows[side]]

    def to_fit(self) -> tuple[Pairs, Design]:
        """Return the pairs from their earliest time on, and the design for a series on those."""
        pairs, order = self.pairs(), self.forward
        times = pairs.steps
        times = times if order.step == 1 else times[-1] - times[order]
        given = None if pairs.covariates is None else pairs.covariates[:, order]
        reversed_times = None if pairs.times is None else times
        x, y = pairs.x[:, order], pairs.y[:, order]
        pairs = pairs._replace(x=x, y=y, times=reversed_times, covariates=given)
        return pairs, self.sides[0].design(times, given)

    def prewhitened(self) -> Pairs:
        """Return the pairs of innovations."""
        pairs, lag, each = self.pairs(), self.options.lag, enumerate(self.sides)
        x, y = (side.innovations(lag)[self.rows[k]][:, side.shared(lag, k)] for k, side in each)
        propagated = pairs.propagated
        if not pairs.omit:  # The first values are about to be omitted, but no other NaN may be.
            propagated = np.isnan(pairs.x).any(axis=1)[pairs.left]
            propagated |= np.isnan(pairs.y).any(axis=1)[pairs.right]
        return pairs._replace(x=x, y=y, covariates=None, omit=True, propagated=propagated)

    def described(self) -> Outcome:
        """Return r, n, the shapes and any problem of each pair. That needs no looks."""
        pairs, options = self.pairs(), self.options
        out = Outcome.blank(len(self.where), bool, FOUND)
        if options.prewhiten:
            measure(self.prewhitened(), options.for_innovations(), out, self.measurer)
            out.line[:] = lines_among(pairs, options)
        else:
            measure(pairs, options, out, self.measurer)
        for side, which in enumerate((pairs.left, pairs.right)):
            shapes = self.sides[side].fits(options.lag).shapes[self.rows[side]]
            as_bytes(out.found["shapes"])[:, side] = as_bytes(shapes).take(which)
            if (exact := self.exact(side)).any():
                # Such a series has no innovations, which `measure` takes for a constant.
                sound = (out.problem == 0) | (out.problem == Problem.CONSTANT) & options.prewhiten
                out.problem[exact[which] & sound] = Problem.NOTHING_OF_X + side
        return out

    def with_looks(self, out: Outcome, looks: np.ndarray) -> Outcome:
        """Return a described outcome with the records of its looks."""
        looks["ordinary"] = self.options.ordinary_freedom(out.n)
        looks["r"][self.exact(0)[self.series.left] | self.exact(1)[self.series.right]] = np.nan
        return out._replace(null=looks)

    def measured(self) -> Outcome:
        """Return the outcome of each pair, but for its p-value."""
        out = self.described()  # It fits both sides, which takes most memory, before any looks do.
        x, same = self.tempered(0), self.sides[0] is self.sides[1] and self.rows[0] == self.rows[1]
        looks = pair(x, x if same else self.tempered(1), self.pairs())
        return self.with_looks(out, looks)

    def with_pvalues(self, out: Outcome) -> Outcome:
        """Return a measured outcome with its p-values."""
        null = LooksNull(out.null, self.compiled)
        return out._replace(pvalue=null.pvalue(out.statistic, self.options.alternative))

    def test(self) -> Outcome:
        """Return the outcome of each pair."""
        return self.with_pvalues(self.measured())


def part_of(
    series: OnTimeline,
    where: np.ndarray,
    shared: Sequence[Side | None],
    options: Options,
    compiled: bool,
    lone: bool = False,
    known: KnownShapes | None = None,
) -> Part:
    """Return some pairs, with the `shared` sides of the whole batch, or else sides of their own."""
    left, right = series.left[where], series.right[where]
    a, b = (slice(int(v.min()), int(v.max()) + 1) for v in (left, right))
    if shared[0] and shared[0] is shared[1] and a.stop + 1 == b.stop:  # The last of all pairs.
        a = b = slice(a.start, b.stop)
    subset = series._replace(
        x=series.x[a],
        y=series.y[b],
        left=left - a.start,
        right=right - b.start,
        propagated=None if series.propagated is None else series.propagated[where],
        others=[(rows, which[where]) for rows, which in series.others],
    )
    known = known or KnownShapes()
    x, y = (side or Side(subset, k, options, compiled, known) for k, side in enumerate(shared))
    rows = a if shared[0] else slice(None), b if shared[1] else slice(None)
    return Part(where=where, series=subset, options=options, sides=(x, y), rows=rows, lone=lone)


def parts_of(
    series: OnTimeline, options: Options, compiled: bool, weight: int = 1, lone: bool = False
) -> Iterator[Part]:
    """Yield every pair once. Each counts `weight` times toward the size of a part.

    The side with more rows is cut into parts. The other serves them all, if its rows recur.
    """
    count, larger = len(series.left), int(len(series.y) >= len(series.x))
    rows, n = series.rows(larger).shape
    shared: list[Side | None] = [None, None]
    known = KnownShapes()
    if len(series.rows(1 - larger)) < count:
        shared[1 - larger] = Side(series, 1 - larger, options, compiled, known)
    which = series.right if larger else series.left
    order = np.arange(count) if rows == count else which.argsort(kind="stable")
    most = max(PAIRS_IN_PART // weight, 1)
    each = min(count // max(rows, 1) or 1, most)  # The pairs of one row stay together, if they fit.
    # Parts grow only as far as there are still enough for the threads.
    grown = min(rows * n // MOST_THREADS, options.PART_GROWTH * _VALUES_IN_PART)
    size = each * max(1, min(max(grown, _VALUES_IN_PART) // n, most // each))
    for start in range(0, count, size):
        yield part_of(series, order[start : start + size], shared, options, compiled, lone, known)
