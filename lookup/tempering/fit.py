"""The model of one series: a regression on its own past and on shapes, then Burg's filter.

This is the plain version, which serves small work. `kernels` does the same for large batches.
"""

import functools
import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from critcorr.constants import (
    BURG_LAGS,
    BURG_PENALTY,
    BURG_VALUES_PER_LAG,
    CURVE_DEGREE,
    FITTED_SHARE,
    FLAT_PENALTY,
    FLOOR,
    MOST_ENVELOPES,
    MOST_EVENTS,
    MOST_TERMS,
    NEAR_MISS,
    SELECTED_LAGS,
)
from critcorr.tempering import shapes
from critcorr.tempering.regression import SHORT, Regression, lagged
from critcorr.tempering.shapes import UNEXPLAINED, Kind, Shape, likelihood_ratio

TIE = 1e-6  # Gains that differ by less than this differ by rounding, and the first term is taken.
EXACT = 1e-16  # A residual that has less than this share of the variance is rounding.
# A term that explains more than this share of the residual is exact. The floor does not hold it
# back.
ALL = 1 - 1e-5


class Design(NamedTuple):
    """The times of a series, and what is known of it beforehand."""

    times: np.ndarray  # The times, as whole numbers of steps.
    columns: np.ndarray  # The terms that the user asked to remove, one to a row.
    # The period whose seasonal means are removed too, or 1. A fractional one has its waves in
    # `columns`.
    period: float
    known: tuple[float, ...]  # The periods that the times imply, such as 12 for months.
    detrended: bool = False  # Whether a line is among the columns.


class Model(NamedTuple):
    """The shapes and the autoregression of one series."""

    # The shapes that the search chose. The calendar's waves are not among them.
    found: tuple[Shape, ...]
    # The regression on the shapes, their lagged copies, and a dummy for each row that has no past.
    on_lagged: Regression
    # The AR filter that was fitted together with the shapes: 1, -φ1, -φ2 and so on.
    first: np.ndarray
    # Burg's reflection coefficients, for the autocorrelation that this filter leaves.
    reflections: list[float]
    autocorrelation: float  # The lag-1 autocorrelation of the series less its shapes.

    @property
    def taps(self) -> np.ndarray:
        """The coefficients of the one filter that does the work of both."""
        second = np.array([1.0] + [0] * len(self.reflections))
        for lag, k in enumerate(self.reflections, 1):
            second[: lag + 1] += k * second[lag::-1]
        return np.convolve(self.first, second)

    @property
    def fitted(self) -> int:
        """The number of its coefficients."""
        return self.on_lagged.rank + len(self.first) - 1 + len(self.reflections)

    def innovations(self, series: np.ndarray) -> np.ndarray:
        """Return what the model leaves of a series. It is linear, so it applies to any rows.

        An early value is predicted from what past it has, and scaled to the variance of the rest.
        """
        e = self.first[0] * series
        for lag, tap in enumerate(self.first[1:], 1):
            e[..., lag:] += tap * series[..., :-lag]
        e = self.on_lagged.residual(e)
        ahead = behind = e[..., len(self.first) - 1 :].T  # A view, with the times first.
        for lag, k in enumerate(self.reflections, 1):
            behind, ahead[lag:] = behind[:-1] + k * ahead[lag:], ahead[lag:] + k * behind[:-1]
            ahead[:lag] *= math.sqrt(max(1 - k * k, 0))
        return e


class State(NamedTuple):
    """The model at one step of the forward selection."""

    found: tuple[Shape, ...]
    period: int
    order: int
    on_shapes: Regression  # The regression on the shapes alone.
    on_lagged: Regression


def _groups(times: np.ndarray, period: int, order: int, groups: np.ndarray) -> np.ndarray:
    """Return the groups of times whose means fit a season together with its lagged copies.

    Without gaps these are just the phases, since a time's phase tells the phases before it. After a
    gap it does not, so each sequence of phases is a group. `groups` is returned if it still serves.
    """
    if period == 1 or times[-1] < len(times):
        return groups if groups.max() + 1 == period else times % period
    labels = times % period
    for before in lagged(times, range(1, order + 1)):
        labels = np.unique(labels * period + before % period, return_inverse=True)[1]
    return labels


def _copies(shape: Shape, lags: range, even: bool) -> np.ndarray:
    """Return a shape's columns at these lags.

    Without gaps, a lagged curve or wave is a combination of its own columns, and so is left out.
    """
    if even and shape.kind in (Kind.CURVE, Kind.WAVE):
        return shape.columns[:0] if lags.start else shape.columns
    return lagged(shape.columns, lags)


def above_floor(share: float, square: float, floor: float) -> float:
    """Return the share of the residual that a term explains, once the floor is added to it."""
    return 1.0 if share > ALL else share * square / (square + floor)


def takes_wave(usual: float, period: float, shortest: int, span: int, spare: float) -> bool:
    """Whether the wave of a calendar's period is fitted before the search starts.

    Otherwise a moderate season and a trend would hide each other from the search. It is left out
    only if the user's own `period` includes it, if the times cannot show one whole cycle, or if the
    series has not two terms to `spare`.
    """
    return period % usual != 0 and shortest < usual <= span and spare >= 2


class Selection:
    """Forward selection of the lags and the shapes of one series."""

    def __init__(self, given: np.ndarray, design: Design) -> None:
        self.given, self.design = given, design
        self.times = design.times - design.times[0] if design.times[0] else design.times
        self.even = bool(self.times[-1] < len(given))
        self._powers = shapes.curves(self.times) if len(given) <= SHORT else None
        self.forced = Shape(Kind.NONE, 0, design.columns)
        period = 1 if design.period % 1 else int(design.period)
        phases = self.times % period if period > 1 else np.broadcast_to(0, len(given))
        on_shapes = Regression.on_groups(phases).extended(design.columns)
        self.x = on_shapes.residual(given)
        # Without gaps or forced columns a lag adds only a dummy. So it can come last, and then both
        # regressions share the columns of the calendar's waves.
        lag_last = self.even and not on_shapes.blocks
        state = State((), period, 0, on_shapes, on_shapes)
        state = state if lag_last else self.after(state, self.one_more_lag())
        span, shortest = self.times[-1] + 1, shapes.shortest_period(self.times)
        # The shortest comes last, since only the latest cycle may grow.
        for usual in design.known[::-1]:
            spare = FITTED_SHARE * len(given) - state.on_lagged.rank - 1 - lag_last
            if takes_wave(usual, design.period, shortest, span, spare):
                if self.even:  # No later step needs the columns of the earlier waves.
                    state = state._replace(found=())
                wave = Shape(Kind.WAVE, 0, shapes.wave(self.times, usual), usual)
                state = self.after(state, wave)
        self.start = self.after(state, self.one_more_lag()) if lag_last else state

    def of(self, given: np.ndarray) -> "Selection":
        """Return the selection for another series of the same design."""
        other = object.__new__(Selection)
        vars(other).update(vars(self), given=given, x=self.start.on_shapes.residual(given))
        return other

    @property
    def powers(self) -> np.ndarray:
        """The powers of the time. For a long series they would take too much memory to keep."""
        return shapes.curves(self.times) if self._powers is None else self._powers

    def one_more_lag(self) -> Shape:
        return Shape(Kind.LAG, FLAT_PENALTY, self.design.columns[:0])

    def additions(self, state: State, shape: Shape) -> tuple[int, int, np.ndarray, np.ndarray]:
        """Return the period, the order and the groups with one more term, and its columns."""
        period, order, groups = state.period, state.order, state.on_lagged.groups
        if shape.kind == Kind.SEASON:
            period, columns = math.lcm(period, int(shape.period)), shape.columns
        elif shape.kind == Kind.LAG:  # One more row has no past, and gets a dummy.
            lag, earlier = range(order + 1, order + 2), (self.forced, *state.found)
            copies = (_copies(term, lag, self.even) for term in earlier)
            columns, order = np.concatenate([np.eye(1, len(self.x), order), *copies]), order + 1
        else:
            return period, order, groups, _copies(shape, range(order + 1), self.even)
        return period, order, _groups(self.times, period, order, groups), columns

    def after(self, state: State, shape: Shape) -> State:
        """Return the state with one more term."""
        period, order, groups, columns = self.additions(state, shape)
        on_lagged = state.on_lagged.regrouped(groups).extended(columns)
        if shape.kind == Kind.LAG:
            return state._replace(order=order, on_lagged=on_lagged)
        if not order:
            return State((*state.found, shape), period, order, on_lagged, on_lagged)
        on_shapes = (
            state.on_shapes.regrouped(self.times % period)
            if period > state.period
            else state.on_shapes
        )
        return State(
            (*state.found, shape), period, order, on_shapes.extended(shape.columns), on_lagged
        )

    def past(self, state: State) -> np.ndarray:
        return lagged(self.x, range(1, state.order + 1))

    def floor(self, state: State) -> float:
        """Return the floor, from the changes less the shapes: a fitted shock must not raise it."""
        changes = state.on_lagged.residual(self.x - lagged(self.x, range(1, 2))[0])
        return FLOOR * (changes @ changes)

    def curves(self) -> Iterator[Shape]:
        """Yield a line, a parabola and a cubic."""
        powers = self.powers
        for degree in range(1, CURVE_DEGREE + 1):
            yield Shape(Kind.CURVE, FLAT_PENALTY * degree, powers[:degree])

    def envelopes(self, state: State) -> Iterator[Shape]:
        """Yield the latest cycle and the latest event, each times the time, to let them vary."""
        period, kinds = self.design.period, [shape.kind for shape in state.found]
        cycle = Shape(Kind.WAVE if period % 1 else Kind.SEASON, 0, self.forced.columns[:0], period)
        for kind, earlier, family in (
            (Kind.GROWTH, [cycle] * (period > 1), (Kind.SEASON, Kind.WAVE)),
            (Kind.TILT, [], shapes.EVENT_KINDS),
        ):
            earlier += [shape for shape in state.found if shape.kind in (kind, *family)]
            if earlier and kinds.count(kind) < MOST_ENVELOPES:
                columns = (latest := earlier[-1]).columns
                if latest.kind == Kind.SEASON:
                    columns = shapes.seasonal_curve(self.given, self.times, state.period)
                elif latest is cycle:
                    columns = shapes.wave(self.times, period)
                yield Shape(kind, FLAT_PENALTY, columns * self.powers[0])

    def candidates(self, state: State, e: np.ndarray, free: int) -> Iterator[Shape]:
        """Yield the likeliest term of each kind, given the residual `e`, scaled to unit length."""
        yield from self.curves()
        yield from shapes.cycles(e, self.times, free, self.design.known)
        yield from self.envelopes(state)
        if sum(shape.kind in shapes.EVENT_KINDS for shape in state.found) < MOST_EVENTS:
            yield from shapes.events(e, state.on_shapes.residual(self.x), state.on_shapes.blocks)
        if state.order < SELECTED_LAGS:
            yield self.one_more_lag()

    def trial(self, state: State, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        """Return the groups of times with a candidate in the regression, and its new columns."""
        if shape.kind == Kind.SEASON and math.lcm(state.period, int(shape.period)) > len(self.x):
            # A joint period beyond the record adds nothing.
            return state.on_lagged.groups, shape.columns
        _, order, groups, columns = self.additions(state, shape)
        if shape.kind == Kind.LAG:
            columns = np.concatenate([columns, lagged(self.x, range(order, order + 1))])
        return groups, columns

    def explained(
        self, state: State, whole: Regression, e: np.ndarray
    ) -> Iterator[tuple[Shape, tuple[float, int]]]:
        """Yield each candidate with the share of `e` that it explains, and its number of terms."""
        candidates = self.candidates(state, e, len(e) - whole.rank)
        while some := list(islice(candidates, None if len(e) <= SHORT else 1)):
            yield from zip(some, whole.gains([self.trial(state, v) for v in some], e), strict=True)
            del some  # A long series' candidate is freed before the next one is made.

    def best_term(self, state: State, least: float) -> tuple[float, Shape] | None:
        """Return the candidate with the largest gain, and that gain, if it is above `least`.

        The *gain* of a term is its likelihood ratio less its penalty.
        """
        whole, n = state.on_lagged.extended(self.past(state)), len(self.x)
        e, free, best = whole.residual(self.x), n - whole.rank, None
        if (square := e @ e) <= EXACT * n:
            return None
        e /= square**0.5
        floor = self.floor(state)
        for shape, (share, terms) in self.explained(state, whole, e):
            if 0 < terms <= FITTED_SHARE * n - whole.rank:
                gain = (
                    likelihood_ratio(above_floor(share, square, floor), terms, free) - shape.penalty
                )
                if gain > least + TIE:
                    least, best = gain, (gain, shape)
            del shape  # As in `explained`.
        return best

    def best(self) -> State:
        """Return the state at which the selection stops.

        A term that narrowly misses its penalty is taken on trial. It is kept only if the next term
        gains more than that shortfall.
        """
        state = best = self.start
        shortfall = 0.0
        for _ in range(MOST_TERMS):
            if (term := self.best_term(state, -NEAR_MISS if state is best else shortfall)) is None:
                break
            improved, shortfall = term[0] > 0, -term[0]
            state = self.after(state, term[1])
            best = state if improved else best
        return best


def burg(e: np.ndarray, floor: float) -> list[float]:
    """Return the reflection coefficients of Burg's filter, up to the order that has the best score.

    The score is the likelihood ratio less a penalty for each lag. This filter removes what a few
    lags cannot, such as the effect of a running mean, or a correlation with the year before.
    """
    n, turn = len(e), np.ones((2, 2))
    errors = np.array([e, e])  # The forward and the backward prediction errors.
    score, top, order, reflections = 0.0, 0.0, 0, []
    for lag in range(1, min(n // BURG_VALUES_PER_LAG, BURG_LAGS) + 1):
        errors = errors.ravel()[1:-1].reshape(2, -1)  # Pair each with the other's neighbour.
        (forward, product), (_, backward) = errors.dot(errors.T).tolist()
        turn[0, 1] = turn[1, 0] = k = -2 * product / (forward + backward + 2 * floor + 1e-300)
        errors = turn.dot(errors)
        reflections.append(k)
        score -= n * math.log(max(1 - k * k, UNEXPLAINED)) + BURG_PENALTY
        if score > top:
            top, order = score, lag
    return reflections[:order]


@functools.lru_cache(maxsize=4)
def _kept_start(n: int, columns: bytes, period: float, known: tuple[float, ...]) -> Selection:
    design = Design(np.arange(n), np.frombuffer(columns).reshape(-1, n), period, known)
    return Selection(np.zeros(n), design)


def shared_start(design: Design) -> Selection | None:
    """Return the start of the selection that all short series of a design share, or None.

    It is made once, which saves a good part of each fit. Series with gaps have their own.
    """
    times, n = design.times, len(design.times)
    if n > SHORT or times[-1] - times[0] >= n:
        return None
    return _kept_start(n, design.columns.astype(float).tobytes(), design.period, design.known)


def fit(x: np.ndarray, design: Design) -> Model:
    """Return the model of a complete series that has a mean of 0 and a variance of 1."""
    selection = start.of(x) if (start := shared_start(design)) else Selection(x, design)
    state, x = selection.best(), selection.x
    past = state.on_lagged.residual(selection.past(state))
    e, level, gram = state.on_lagged.residual(x), state.on_shapes.residual(x), past @ past.T
    # A tiny ridge keeps this solvable where the shapes explain a lag, or make two lags collinear.
    gram.flat[:: state.order + 1] += UNEXPLAINED * (gram[0, 0] + EXACT * len(x))
    slopes = np.linalg.solve(gram, past @ e) if state.order > 1 else past @ e / gram[0]
    first = np.concatenate([[1], -slopes])
    e += first[1:] @ past
    found = tuple(shape for shape in state.found if shape.penalty)
    if e @ e <= EXACT * len(x):
        return Model(found, state.on_lagged, 0 * first, [], 0.0)
    return Model(
        found,
        state.on_lagged,
        first,
        burg(e[state.order :], selection.floor(state)),
        level[1:] @ level[:-1] / (level @ level),
    )
