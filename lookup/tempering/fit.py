"""What one series does by itself: a regression on its own past and on shapes.

This is the plain version, which serves small work. `kernels` does the same for large batches.
"""

import functools
import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from critcorr.tempering import shapes
from critcorr.tempering.regression import SHORT, Regression, late
from critcorr.tempering.shapes import FLAT_PRICE, UNEXPLAINED, Kind, Shape, surprise

LAGS = 3  # Of the series itself, fitted with the shapes. Burg's filter takes any further memory.
ROUNDS = 16  # Forward selection stops here. Real series seldom need more than ten terms.
NEAR = 2.0  # A term that misses its price by less is taken on trial, as the next may repay it.
TIE = 1e-6  # Of two terms whose gains differ only by rounding, the first is taken.
EXACT = 1e-16  # A residual with less of the series' variance is rounding: nothing is left to test.
# The *floor* is this share of a series' squared changes, less their shapes. It is added to the
# residual's sum of squares wherever a term is judged. Without it a smoothed series takes term after
# term, until only rounding and the ends of the record are left.
FLOOR = 0.05
ALL = 1 - 1e-5  # A term that takes more of the residual leaves nothing, and the floor spares it.
BURG_LAGS = 30  # Two years of months, or a day of hours, with some to spare.
BURG_PRICE = 6.0  # Of each of them, in twice the log likelihood: that of BIC at 400 values.


class Design(NamedTuple):
    """The times of a series, and what is known of it beforehand."""

    times: np.ndarray  # Whole steps.
    columns: np.ndarray  # The terms that the user asked to remove, besides
    period: float  # the means of this period, or 1. If it is not whole, it has waves among those.
    known: tuple[float, ...]  # The periods that the times imply, such as 12 for months.
    detrended: bool = False  # Whether a line is among the columns.


class Model(NamedTuple):
    """The shapes and the autoregression of one series."""

    found: tuple[Shape, ...]  # By the search, and so without the calendar's waves.
    echoes: Regression  # On the shapes, their lagged copies and the first rows.
    first: np.ndarray  # The filter that was fitted with those.
    reflections: list[float]  # Burg's partial autocorrelations, for the memory that is left.
    autocorrelation: float  # At lag 1, of the series less its shapes.

    @property
    def taps(self) -> np.ndarray:
        """The product of the two filters."""
        second = np.array([1.0] + [0] * len(self.reflections))
        for lag, k in enumerate(self.reflections, 1):
            second[: lag + 1] += k * second[lag::-1]
        return np.convolve(self.first, second)

    @property
    def fitted(self) -> int:
        """The number of its coefficients."""
        return self.echoes.rank + len(self.first) - 1 + len(self.reflections)

    def innovations(self, series: np.ndarray) -> np.ndarray:
        """Return what the model leaves of a series. That is linear, so any rows can be given.

        An early value is predicted from what past it has, and scaled to the variance of the rest.
        """
        e = self.first[0] * series
        for lag, tap in enumerate(self.first[1:], 1):
            e[..., lag:] += tap * series[..., :-lag]
        e = self.echoes.residual(e)
        ahead = behind = e[..., len(self.first) - 1 :].T  # A view, with the times first.
        for lag, k in enumerate(self.reflections, 1):
            behind, ahead[lag:] = behind[:-1] + k * ahead[lag:], ahead[lag:] + k * behind[:-1]
            ahead[:lag] *= math.sqrt(max(1 - k * k, 0))
        return e


class State(NamedTuple):
    """A step of the selection."""

    found: tuple[Shape, ...]
    period: int
    order: int
    levels: Regression  # On the shapes alone.
    echoes: Regression


def _groups(times: np.ndarray, period: int, order: int, groups: np.ndarray) -> np.ndarray:
    """Return a group for each season and its lagged copies, or `groups` itself if that serves.

    Only after a gap does a time's phase not tell the phases before it.
    """
    if period == 1 or times[-1] < len(times):
        return groups if groups.max() + 1 == period else times % period
    labels = times % period
    for before in late(times, range(1, order + 1)):
        labels = np.unique(labels * period + before % period, return_inverse=True)[1]
    return labels


def _copies(shape: Shape, lags: range, even: bool) -> np.ndarray:
    """Return a shape's columns at these lags. Without gaps, a late curve or wave is no new one."""
    if even and shape.kind in (Kind.CURVE, Kind.WAVE):
        return shape.columns[:0] if lags.start else shape.columns
    return late(shape.columns, lags)


def above_floor(share: float, square: float, floor: float) -> float:
    """Return a share of the residual's sum of squares, as a share of that and the floor."""
    return 1.0 if share > ALL else share * square / (square + floor)


def takes_wave(usual: float, period: float, shortest: int, span: int, spare: float) -> bool:
    """Whether a series loses the wave of a calendar's period before the search starts.

    It does unless the user's own `period` holds that wave, its times cannot show one whole turn, or
    it has not two terms to `spare`. Otherwise a moderate season and a trend hide each other.
    """
    return period % usual != 0 and shortest < usual <= span and spare >= 2


class Selection:
    """Forward selection of the lags and the shapes of one series."""

    def __init__(self, given: np.ndarray, design: Design) -> None:
        self.given, self.design = given, design
        self.times = design.times - design.times[0]
        self.even, self.powers = bool(self.times[-1] < len(given)), shapes.curves(self.times)
        self.forced = Shape(Kind.NONE, 0, design.columns)
        period = 1 if design.period % 1 else int(design.period)
        levels = Regression.on_groups(self.times % period).extended(design.columns)
        self.x = levels.residual(given)
        self.start = self.after(State((), period, 0, levels, levels), self.one_more_lag())
        for usual in design.known[::-1]:  # The shortest comes last, as the one that may grow.
            span, spare = self.times[-1] + 1, len(given) / 2 - self.start.echoes.rank - 1
            if takes_wave(usual, design.period, shapes.shortest_period(self.times), span, spare):
                wave = Shape(Kind.WAVE, 0, shapes.wave(self.times, usual), usual)
                self.start = self.after(self.start, wave)

    def of(self, given: np.ndarray) -> "Selection":
        """Return the selection for another series of the same design."""
        other = object.__new__(Selection)
        vars(other).update(vars(self), given=given, x=self.start.levels.residual(given))
        return other

    def one_more_lag(self) -> Shape:
        return Shape(Kind.LAG, FLAT_PRICE, self.design.columns[:0])

    def additions(self, state: State, shape: Shape) -> tuple[int, int, np.ndarray, np.ndarray]:
        """Return the period, the order and the groups with one more term, and its columns."""
        period, order, groups = state.period, state.order, state.echoes.groups
        if shape.kind == Kind.SEASON:
            period, columns = math.lcm(period, int(shape.period)), shape.columns
        elif shape.kind == Kind.LAG:  # Its first row has no past, so that gets a column of its own.
            lag, earlier = range(order + 1, order + 2), (self.forced, *state.found)
            copies = (_copies(term, lag, self.even) for term in earlier)
            columns, order = np.concatenate([np.eye(1, len(self.x), order), *copies]), order + 1
        else:
            return period, order, groups, _copies(shape, range(order + 1), self.even)
        return period, order, _groups(self.times, period, order, groups), columns

    def after(self, state: State, shape: Shape) -> State:
        """Return the state with one more term."""
        period, order, groups, columns = self.additions(state, shape)
        echoes = state.echoes.regrouped(groups).extended(columns)
        if shape.kind == Kind.LAG:
            return state._replace(order=order, echoes=echoes)
        levels = (
            state.levels.regrouped(self.times % period) if period > state.period else state.levels
        )
        return State((*state.found, shape), period, order, levels.extended(shape.columns), echoes)

    def past(self, state: State) -> np.ndarray:
        return late(self.x, range(1, state.order + 1))

    def floor(self, state: State) -> float:
        """Return the floor. A shock that the shapes have taken must not raise it."""
        changes = state.echoes.residual(self.x - late(self.x, range(1, 2))[0])
        return FLOOR * (changes @ changes)

    def curves(self) -> Iterator[Shape]:
        """Yield a line, a parabola and a cubic."""
        for degree in range(1, shapes.DEGREE + 1):
            yield Shape(Kind.CURVE, FLAT_PRICE * degree, self.powers[:degree])

    def envelopes(self, state: State) -> Iterator[Shape]:
        """Yield the latest cycle and the latest event, each times the time."""
        period, kinds = self.design.period, [shape.kind for shape in state.found]
        cycle = Shape(Kind.WAVE if period % 1 else Kind.SEASON, 0, self.forced.columns[:0], period)
        for kind, earlier, family in (
            (Kind.GROWTH, [cycle] * (period > 1), (Kind.SEASON, Kind.WAVE)),
            (Kind.TILT, [], shapes.EVENT_KINDS),
        ):
            earlier += [shape for shape in state.found if shape.kind in (kind, *family)]
            if earlier and kinds.count(kind) < shapes.ENVELOPES:
                columns = (latest := earlier[-1]).columns
                if latest.kind == Kind.SEASON:
                    columns = shapes.seasonal_curve(self.given, self.times, state.period)
                elif latest is cycle:
                    columns = shapes.wave(self.times, period)
                yield Shape(kind, FLAT_PRICE, columns * self.powers[0])

    def nominees(self, state: State, e: np.ndarray, free: int) -> Iterator[Shape]:
        """Yield the likeliest term of each kind, given a unit residual."""
        yield from self.curves()
        yield from shapes.cycles(e, self.times, free, self.design.known)
        yield from self.envelopes(state)
        if sum(shape.kind in shapes.EVENT_KINDS for shape in state.found) < shapes.EVENTS:
            yield from shapes.events(e, state.levels.residual(self.x), state.levels.basis)
        if state.order < LAGS:
            yield self.one_more_lag()

    def offer(self, state: State, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        """Return the groups with one more term, and all the columns that it adds."""
        if shape.kind == Kind.SEASON and math.lcm(state.period, int(shape.period)) > len(self.x):
            return state.echoes.groups, shape.columns  # Too long a period adds nothing.
        _, order, groups, columns = self.additions(state, shape)
        if shape.kind == Kind.LAG:
            columns = np.concatenate([columns, late(self.x, range(order, order + 1))])
        return groups, columns

    def explained(
        self, state: State, whole: Regression, e: np.ndarray
    ) -> Iterator[tuple[Shape, tuple[float, int]]]:
        """Yield each nominee with the share of a unit residual that it would take, and its rank."""
        nominees = self.nominees(state, e, len(e) - whole.rank)
        while some := list(islice(nominees, None if len(e) <= SHORT else 1)):
            yield from zip(some, whole.gains([self.offer(state, v) for v in some], e), strict=True)

    def best_term(self, state: State, least: float) -> tuple[float, Shape] | None:
        """Return the term whose surprise is furthest above its price, if by more than `least`."""
        whole, n = state.echoes.extended(self.past(state)), len(self.x)
        e, free, best = whole.residual(self.x), n - whole.rank, None
        if (square := e @ e) <= EXACT * n:
            return None
        e /= square**0.5
        floor = self.floor(state)
        for shape, (share, terms) in self.explained(state, whole, e):
            if 0 < terms <= free - n / 2:  # Half of the values must be left for the test.
                gain = surprise(above_floor(share, square, floor), terms, free) - shape.price
                if gain > least + TIE:
                    least, best = gain, (gain, shape)
        return best

    def best(self) -> State:
        """Return the state with the largest total gain. The search looks one step past it."""
        state = best = self.start
        owed = 0.0
        for _ in range(ROUNDS):
            if (term := self.best_term(state, -NEAR if state is best else owed)) is None:
                break
            paid, owed = term[0] > 0, -term[0]
            state = self.after(state, term[1])
            best = state if paid else best
        return best


def burg(e: np.ndarray, floor: float) -> list[float]:
    """Return Burg's reflections, as many as pay best. They take smoothing and seasonal memory."""
    n, turn = len(e), np.ones((2, 2))
    errors = np.array([e, e])  # Forward and backward.
    score, top, order, reflections = 0.0, 0.0, 0, []
    for lag in range(1, min(n // 4, BURG_LAGS) + 1):
        errors = errors.ravel()[1:-1].reshape(2, -1)  # Each backward error meets the next forward.
        (forward, product), (_, backward) = errors.dot(errors.T).tolist()
        turn[0, 1] = turn[1, 0] = k = -2 * product / (forward + backward + 2 * floor + 1e-300)
        errors = turn.dot(errors)
        reflections.append(k)
        score -= n * math.log(max(1 - k * k, UNEXPLAINED)) + BURG_PRICE
        if score > top:
            top, order = score, lag
    return reflections[:order]


@functools.lru_cache(maxsize=4)
def _kept_start(n: int, columns: bytes, period: float, known: tuple[float, ...]) -> Selection:
    design = Design(np.arange(n), np.frombuffer(columns).reshape(-1, n), period, known)
    return Selection(np.zeros(n), design)


def shared_start(design: Design) -> Selection | None:
    """Return the selection from which all short series of a design start, if it has no gap."""
    times, n = design.times, len(design.times)
    if n > SHORT or times[-1] - times[0] >= n:
        return None
    return _kept_start(n, design.columns.astype(float).tobytes(), design.period, design.known)


def fit(x: np.ndarray, design: Design) -> Model:
    """Return the model of a complete series that has a mean of 0 and a variance of 1."""
    selection = start.of(x) if (start := shared_start(design)) else Selection(x, design)
    state, x = selection.best(), selection.x
    past = state.echoes.residual(selection.past(state))
    e, level, gram = state.echoes.residual(x), state.levels.residual(x), past @ past.T
    # The shapes may leave nothing of a lag, or the same of two.
    gram.flat[:: state.order + 1] += UNEXPLAINED * (gram[0, 0] + EXACT * len(x))
    slopes = np.linalg.solve(gram, past @ e) if state.order > 1 else past @ e / gram[0]
    first = np.concatenate([[1], -slopes])
    e += first[1:] @ past
    found = tuple(shape for shape in state.found if shape.price)
    if e @ e <= EXACT * len(x):
        return Model(found, state.echoes, 0 * first, [], 0.0)
    return Model(
        found,
        state.echoes,
        first,
        burg(e[state.order :], selection.floor(state)),
        level[1:] @ level[:-1] / (level @ level),
    )
