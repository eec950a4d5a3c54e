"""One round of the search: each family's nominee is judged, and the best is offered to the fit."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from critcorr.inputs.pairs import rows_of
from critcorr.series.ranks import bridged_steps
from critcorr.shapes import evidence, variance
from critcorr.shapes.families import BRIEF, FAMILIES, PERIODIC, SHAPE, Kind, Nominee
from critcorr.shapes.fit import EXACT, NEW, added, beside
from critcorr.shapes.noise import Filter, centred, gaps_of, unit
from critcorr.shapes.periodic import SEASONS
from critcorr.shapes.scan import Scan
from critcorr.shapes.state import MOST_SHAPES, State, joined

# Over sqrt(n), the chance at which a shape is taken: one too weak to find does less harm in a long
# record. The first has the screen behind it, and later ones do not.
_FIRST, _LATER = 0.12, 0.03
# In a shorter record the later chance falls as n squared. There one false find leads to the next,
# until little is left of a true relation.
_ROOMY = 100
# That is no fear for a usual season that repeats so often, since it takes no slow swings with it.
_REPEATS = 3.4
_ROUGH, _CLOSE = 3, 0.5  # By how much a log chance may yet fall after the scan, and after judging.
_SPANNED = 1e-5  # Of a wave's square. If the earlier residuals leave less, they hold it themselves.
_MOST_OF_RECORD = 0.55  # The design may have so many columns for each value,
_MOST_STORED = 2**27  # and so many values for one pair: 1 GB.


class Offer(NamedTuple):
    """A shape for each of some rows of a state."""

    rows: np.ndarray
    columns: np.ndarray  # (rows, 1, count, n)
    shapes: np.ndarray  # Of type SHAPE.
    tries: np.ndarray
    colour: np.ndarray

    @classmethod
    def of(
        cls, nominee: Nominee, rows: np.ndarray, steps: np.ndarray, ranks: bool, colour: np.ndarray
    ) -> "Offer":
        """Draw a nominee for some rows."""
        t, shapes = rows_of(steps, rows), np.zeros(len(rows), SHAPE)
        own = {name: values[rows, None] for name, values in nominee.parameters.items()}
        clock = bridged_steps(t) if ranks else t - t[:, :1]
        drawn = nominee.draw(t, clock / clock[:, -1:], **own)
        columns = np.empty((len(rows), 1, len(drawn), t.shape[1]))
        for k, column in enumerate(drawn):
            columns[:, 0, k] = column
        shapes["kind"] = nominee.kind
        for name in own.keys() & set(SHAPE.names or ()):
            shapes[name] = own[name][:, 0]
        return cls(rows, columns, shapes, (nominee.tries + 0 * colour)[rows], colour[rows])

    def only(self, which: np.ndarray) -> "Offer":
        """Return that for some of its rows."""
        return Offer._make(part[which] for part in self)

    def among(self, start: int, stop: int) -> "Offer":
        """Return that for a stretch of the state's rows, numbered from its start."""
        own = self.only((self.rows >= start) & (self.rows < stop))
        return own._replace(rows=own.rows - start)


def _log_limit(found: np.ndarray, period: Any, n: int) -> np.ndarray:
    """Return the log chance at which a shape is taken after so many. Only a cycle has a period."""
    later = found > 0
    if np.any(period):
        harmless = [season for season in SEASONS if season * _REPEATS <= n]
        later &= ~np.equal.outer(period, harmless).any(axis=-1)
    return np.log(np.where(later, _LATER * min(n / _ROOMY, 1) ** 2, _FIRST) / n**0.5)


def room_of(state: State) -> np.ndarray:
    """Return how many more columns each design may take."""
    n = state.fit.series.shape[-1]
    return min(_MOST_OF_RECORD * n, _MOST_STORED / n) - state.used()


def _excess(
    state: State, offer: Offer, gains: np.ndarray, columns: Any, e: np.ndarray
) -> np.ndarray:
    """Return by how much the log chance of a find exceeds its limit. Below 0 it is taken."""
    (_, members, n), kind = e.shape, offer.shapes["kind"]
    e, brief = unit(e), BRIEF[kind]
    # A false trend costs a related pair nothing, since its innovations then show the relation.
    related = evidence.relation(np.vecdot(e[:, 0], e[:, 1]) * (kind != Kind.TREND), n)
    meeting = brief * evidence.meeting(e) if brief.any() else 1
    inflation = offer.colour * np.maximum(related, meeting)
    width = state.used()[offer.rows]
    short = np.maximum(1 - (width + columns / 2) / n, 0)  # Bartlett's correction.
    total = members * evidence.joint(np.maximum(gains, 0)) * short / inflation
    chance = evidence.log_tail(total, members * columns) + np.log(offer.tries)
    return chance - _log_limit(state.found[offer.rows], offer.shapes["period"], n)


def _tried(
    white: np.ndarray, basis: np.ndarray, e: np.ndarray, first_cycle: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what whitened columns leave of the innovations, and mark those new to the design.

    Noise that mimics a clean wave filters it away, all but the two values that have no past. So a
    row's first cycle is judged without those, unless it has so little noise that they are all
    that tells it from the earlier residuals.
    """
    start = white[..., :2].copy()
    white[first_cycle, ..., :2] = 0
    after, own = beside(basis, white, e)
    if len(rows := np.flatnonzero(first_cycle & (own < _SPANNED).any(axis=(1, 2)))):
        white[rows, ..., :2] = start[rows]
        after[rows], own[rows] = beside(basis[rows], white[rows], e[rows])
    new: Any = (own > NEW).any(axis=1)
    return after, new


def judged(state: State, steps: np.ndarray, span: int, ranks: bool) -> Iterator[Offer]:
    """Yield each row's best nominee, if it has a hope, less any columns that the design holds.

    Beside the design, each is fitted with the two earlier residuals. That lets the noise adapt to
    it, by one step of Gauss and Newton, at far less cost than a fit.
    """
    fit, (count, members, n) = state.fit, state.fit.series.shape
    noise, left = Filter.of(fit.partials, gaps_of(steps)), centred(fit.residuals)
    earlier, basis = np.zeros((count, members, 2, n)), fit.basis(noise)
    earlier[..., 0, 2:], earlier[..., 1, 2:] = left[..., 1:-1], left[..., :-2]
    basis = np.concatenate([basis, added(basis, earlier)], axis=2)
    e = fit.innovations[..., None, :]
    e = e - e @ basis.mT @ basis
    squares, spiky = np.vecdot(e, e)[..., 0] + EXACT, variance.chance_spikes(fit.innovations)
    scan = Scan(fit, noise, steps, span, state.history(ranks))
    best, winner, room = np.full(count, _CLOSE, float), np.full(count, -1), room_of(state)
    kept: list[tuple[Offer, np.ndarray]] = []
    for nominee in (each for family in FAMILIES for each in family(scan)):
        limit = _log_limit(state.found, nominee.parameters.get("period", 0), n)
        needed = (np.log(nominee.tries) - limit - _ROUGH) * scan.colour
        hopeful = (nominee.gain > np.maximum(needed, 0)) & (state.found < MOST_SHAPES)
        if not len(rows := np.flatnonzero(hopeful & ~(spiky & BRIEF[nominee.kind]))):
            continue
        offer = Offer.of(nominee, rows, steps, ranks, scan.colour)
        first_cycle: Any = ~state.periodic[rows].any(axis=1) & (nominee.kind == Kind.CYCLE)
        white = noise.rows(rows).whitened(offer.columns)
        after, new = _tried(white, rows_of(basis, rows), rows_of(e, rows), first_cycle)
        columns = new.sum(axis=1)
        gains = n * np.log(squares[rows] / (np.vecdot(after, after) + EXACT))
        excess = _excess(state, offer, gains, np.maximum(columns, 1), after)
        if (better := (excess < best[rows]) & (columns > 0) & (columns <= room[rows])).any():
            best[rows[better]], winner[rows[better]] = excess[better], len(kept)
            kept.append((offer.only(better), new[better]))
    by_width: dict[int, list[Offer]] = {}
    for number, (offer, new) in enumerate(kept):
        widths = new.sum(axis=1) * (winner[offer.rows] == number)
        for width in set(widths.tolist()) - {0}:
            own = offer.only(widths == width)
            columns = own.columns[:, 0][new[widths == width]].reshape(-1, 1, width, n)
            by_width.setdefault(width, []).append(own._replace(columns=columns))
    yield from (each.only(np.argsort(each.rows)) for each in map(joined, by_width.values()))


def offered(state: State, steps: np.ndarray, offers: Iterable[Offer]) -> list[State]:
    """Fit the offers. Return the rows that take none, and then the new states of the others."""
    unchanged, grown = np.ones(len(state.rows), bool), []
    for offer in (each for each in offers if len(each.rows)):
        old, kind = state.only(offer.rows), offer.shapes["kind"][:, None]
        trends = (old.shapes["kind"] == Kind.TREND) & (kind == Kind.TREND)
        # However many curves it takes, there is one trend.
        owner = np.where(trends.any(axis=1), trends.argmax(axis=1), old.found)[:, None]
        owner = np.where(kind == Kind.NONE, old.owner[:, -1:], owner)
        new = old.widened(steps, offer.columns, owner, PERIODIC[kind])
        gains, shapes = new.fit.score - old.fit.score, old.shapes.copy()
        offer.shapes["gains"] = gains
        shapes[np.arange(len(shapes)), old.found] = offer.shapes
        taken = _excess(state, offer, gains, offer.columns.shape[2], new.fit.innovations) < 0
        unchanged[offer.rows[taken]] = False
        grown.append(new._replace(shapes=shapes, found=old.found + 1).only(taken))
    return [state.only(unchanged), *grown]
