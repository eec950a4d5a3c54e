"""What the default test allowed for and why it decided as it did, in the user's terms and times."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critcorr.constants import LONGEST_SEASON
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.messages import either, joined, option
from critcorr.results.text import MOST_NAMED, USUAL_LEVEL, format_span
from critcorr.tabulated.nulls import BetaNull
from critcorr.tempering.shapes import Kind

_BUNCHED = 1.5  # A count that is cut by less is not worth a word.
_SAME_PERIOD = 0.04  # Periods this close are one, and so are their harmonics.
_SLIP = 0.05  # Of a cycle, over the record. A round period that slips less takes out 99% of it.
_RESOLVED = 0.5  # Of a cycle. A period that slips less cannot be told from the calendar's own.
_YEARS = (365.25, 52.18)  # In days and in weeks, for series that carry no dates.
_PERSISTENT = 0.1  # r1 r2. Bartlett's variance of r is then over a fifth too large.
_OFTEN = 0.1  # Of a batch's pairs. A cause that misleads in fewer gets no note.
AS_INDEPENDENT = "it only seems so if the values are taken as independent."
_HELD = "held or interpolated values"
_MEETING = "large values that meet, as under heavy tails or a changing variance in both"
_NO_EVIDENCE = "stays in r but is no evidence of a relation"
_INNOVATIONS = "innovations (what each series' own past does not predict)"
_REST = option("prewhiten", True) + f" asks about the rest, their {_INNOVATIONS}"


def _answered(out: Outcome) -> tuple[Outcome, np.ndarray]:
    """Return the pairs in a row, uncopied, and mark those that have an answer. Land has none."""
    flat = out.each(np.ravel)
    return flat, ~np.isnan(flat.pvalue)


def cycle_of(period: float, plan: Plan) -> str:
    """Say how long a cycle is."""
    return f"a cycle of about {format_span(float(f'{period:.3g}'), plan.timeline.step)}"


def _is_harmonic(period: np.ndarray, of: np.ndarray) -> np.ndarray:
    """Mark the periods that go into another a whole number of times. 0 is no period."""
    ratio = of / np.where(period > 0, period, np.inf)
    return (ratio.round() > 0) & (np.abs(ratio - ratio.round()) < _SAME_PERIOD * ratio.clip(max=4))


def _event(kind: int, ends: np.ndarray, plan: Plan) -> tuple[str, str]:
    """Return what an event is, and when."""
    first, last = (plan.timeline.label(int(end)) for end in ends)
    if kind in (Kind.STEP, Kind.JUMP):
        return "a step", f" at {first}" * bool(first)
    if ends[0] == ends[1]:
        return "a spike", f" at {first}" * bool(first)
    when = f" from {first} to {last}" * bool(first and last)
    return "a spell" if kind == Kind.SPELL else "a hump", when


def _of_series(shapes: np.void, plan: Plan) -> list[tuple[str, str]]:
    """Return what was found in one series, and when."""
    periods = sorted(set(shapes["periods"].tolist()) - {0}, reverse=True)
    phrases = [(what, "") for what, name in (("a trend", "trend"), (_HELD, "held")) if shapes[name]]
    for k, period in enumerate(periods):
        if not _is_harmonic(np.array(period), np.array(periods[:k])).any():
            phrases.append((cycle_of(period, plan), ""))
    events = zip(shapes["kinds"], shapes["ends"], strict=True)
    return phrases + [_event(kind, ends, plan) for kind, ends in events if kind]


def _of_pair(shapes: np.ndarray, plan: Plan) -> list[str]:
    x, y = (_of_series(series_shapes, plan) for series_shapes in shapes)
    return [
        f"{what} in {'y' if (what, when) not in x else 'both' if (what, when) in y else 'x'}{when}"
        for what, when in dict.fromkeys(x + y)
    ]


def usual_period(periods: np.ndarray) -> float:
    """Return the period that most of these are near, or 0."""
    middle = float(np.median(periods)) if len(periods) else 0
    near = np.abs(periods - middle) < _SAME_PERIOD * middle
    return middle if 2 * near.sum() > len(periods) else 0


def _kinds_among(shapes: np.ndarray, plan: Plan) -> dict[str, np.ndarray]:
    """Return the kinds of shape that any of some series have, each with the series that have it."""
    periods = shapes["periods"].max(axis=-1)
    usual = usual_period(periods[periods > 0])
    each = {
        "a trend": shapes["trend"],
        _HELD: shapes["held"],
        cycle_of(usual, plan) if usual else "a cycle": periods > 0,
        "a step or a spell": shapes["kinds"].any(axis=-1),
    }
    return {what: marks for what, marks in each.items() if marks.any()}


def _column(name: object) -> str:
    return repr(name) if isinstance(name, str) else f"column {name}"


def shapes_by_name(shapes: np.ndarray, names: Sequence[object], plan: Plan) -> tuple[str, ...]:
    """Return a phrase for each kind of shape that some named series have, or how many have it."""
    phrases = []
    for what, marks in _kinds_among(shapes, plan).items():
        own = [_column(name) for name, has in zip(names, marks, strict=True) if has]
        counted = f"{len(own):,} of {len(names):,} series"
        phrases.append(f"{what} in {', '.join(own) if len(own) <= MOST_NAMED else counted}")
    return tuple(phrases)


def shapes_in_pairs(out: Outcome, plan: Plan) -> tuple[str, ...]:
    """Return a phrase for each shape that was found; for a batch, with how many pairs have it."""
    flat, known = _answered(out)
    shapes = flat.found["shapes"] if known.all() else flat.found["shapes"][known]
    if np.size(out.pvalue) == len(shapes) == 1:
        return tuple(_of_pair(shapes[0], plan))
    return tuple(
        f"{what} in {name}, in {np.count_nonzero(marks):,} of {len(shapes):,} pairs"
        for name, side in zip("xy", shapes.T, strict=True)
        for what, marks in _kinds_among(side, plan).items()
    )


def allowances(out: Outcome, plan: Plan) -> tuple[str, ...]:
    """Return a phrase for each thing that the default test allowed for."""
    flat, known = _answered(out)
    count = np.count_nonzero(known & (flat.null["bunching"] > _BUNCHED))
    among = f", in {count:,} of {np.count_nonzero(known):,} pairs" * (known.size > 1)
    return "autocorrelation", *shapes_in_pairs(out, plan), *[_MEETING + among] * bool(count)


def _shared_periods(shapes: np.ndarray) -> np.ndarray:
    """Return the longest period of a cycle that both series of each pair have, or 0."""
    x, y = shapes["periods"][:, 0, :, None], shapes["periods"][:, 1, None, :]
    return (np.maximum(x, y) * (_is_harmonic(x, y) | _is_harmonic(y, x))).max(axis=(1, 2))


def period_to_remove(period: float, n: int, plan: Plan) -> float | None:
    """Return the `period` that takes out a cycle, if the call would accept it."""

    def slip(candidate: float) -> float:
        return abs(candidate - period) * n / period**2

    calendar = (
        candidate
        for candidate in plan.timeline.periods or _YEARS
        if abs(candidate - period) < _SAME_PERIOD * period and slip(candidate) < _RESOLVED
    )
    whole = [round(period)] * (slip(round(period)) < _SLIP and round(period) <= LONGEST_SEASON)
    found = float(f"{period:.{math.ceil(math.log10(n)) + 1}g}")
    chosen = next((candidate for candidate in (*calendar, *whole) if candidate >= 2), found)
    fits = chosen >= 2 and replace(plan.options, period=chosen).shortest <= n
    return chosen if fits and plan.even and not plan.options.period else None


def shared_shapes(subset: Outcome, plan: Plan, least: float) -> tuple[list[str], dict[str, str]]:
    """Return the shapes that both series have in over `least` pairs, and the options for those."""
    shapes, phrases, remedies = subset.found["shapes"], [], dict[str, str]()
    if shapes["trend"].all(axis=1).sum() > least:
        phrases.append("a trend" if plan.options.trend == "c" else "a curved trend")
        if plan.options.trend == "c":
            remedies[option("trend", "ct")] = "a linear trend"
    periods = _shared_periods(shapes)
    if np.count_nonzero(periods) > least and (period := usual_period(periods[periods > 0])):
        phrases.append(cycle_of(period, plan))
        if removed := period_to_remove(period, int(subset.n.min()), plan):
            remedies[option("period", removed)] = "the cycle"
    first, kinds = shapes["ends"][..., 0], shapes["kinds"] > 0
    steps = np.isin(shapes["kinds"], (Kind.STEP, Kind.JUMP))
    last = np.where(steps, first + 1, shapes["ends"][..., 1])
    starts, stops = np.minimum(first, last), np.maximum(first, last)  # Ages run backward.
    meet = starts[:, 0, :, None] <= stops[:, 1, None]
    meet &= starts[:, 1, None] <= stops[:, 0, :, None]
    if (meet & kinds[:, 0, :, None] & kinds[:, 1, None]).any(axis=(1, 2)).sum() > least:
        phrases.append("a step or a spell at the same time")
    return phrases, remedies


def _other_cause(one: Outcome, plan: Plan) -> tuple[str, str]:
    """Say why a pair that shares no shape falls short, and what to ask instead."""
    if one.null["bunching"] > _BUNCHED and not plan.options.ranks:
        why = "The series are large at the same few times or periods, so r rests on those."
        return why, option("statistic", "spearman") + " gives large values less weight"
    if one.r1 * one.r2 > _PERSISTENT:
        why = (
            "Both series are autocorrelated, so r rests on a few swings, which can match by chance."
        )
        return why, _REST
    return "Too little of r is left once each series' own shapes and memory are taken out.", _REST


def _why(out: Outcome, plan: Plan) -> tuple[str, ...]:
    """Explain an r that would be significant for independent values, but is mostly no evidence."""
    (flat, known), options, single = _answered(out), plan.options, np.size(out.pvalue) == 1
    r = flat.statistic
    ordinary = BetaNull(flat.null["ordinary"].astype(float)).pvalue(r, options.alternative)
    borne_out = 2 * (flat.null["r"] * r[:, None]).max(axis=1, initial=0) > r * r  # Half of r is.
    marks = known & (ordinary < USUAL_LEVEL) & ((flat.pvalue >= USUAL_LEVEL) | ~borne_out)
    if not marks.any():
        return ()
    answered, flat = np.count_nonzero(known), flat.each(lambda values: values[marks])
    shared, remedies = (
        ([], {}) if options.prewhiten else shared_shapes(flat, plan, _OFTEN * answered)
    )
    advice: str = _REST
    if shared:
        where = "Both" if single else f"In many of the {len(flat.n):,} pairs where r misleads, both"
        why = f"{where} series have {' and '.join(shared)}, which {_NO_EVIDENCE}."
        if remedies:
            advice = (
                joined(" with ", remedies) + f" gives r without {' or '.join(remedies.values())}"
            )
    elif single and flat.pvalue >= USUAL_LEVEL:
        why, advice = _other_cause(flat, plan)
    else:
        return ()
    if advice == _REST and (options.prewhiten or flat.n.min() <= options.shortest + 1):
        return (why,)
    return (f"{why} " + advice + ".",)


def shortfall(out: Outcome, plan: Plan) -> str:
    """Say why one pair is not significant, though independent values with its r would be."""
    one, options = out.each(np.ravel), plan.options
    counted = either("linregress(x, y, fixed=True)", "`--slope --fixed`")
    counts = " " + counted + " counts the shapes of x as evidence." if options.of_levels else ""
    if shared := shared_shapes(one, plan, 0)[0]:
        return f"both series have {' and '.join(shared)}, which this test sets aside." + counts
    if own := _of_pair(one.found["shapes"][0], plan):
        aside = f"too little is left beside their autocorrelation and {' and '.join(own)}."
        return aside + counts if _of_series(one.found["shapes"][0, 0], plan) else aside
    if one.null["bunching"] > _BUNCHED and not one.r1 * one.r2 > _PERSISTENT:
        return "r rests on the few times or periods at which both series are large."
    return AS_INDEPENDENT


def _innovations_note(out: Outcome) -> tuple[str, ...]:
    """Say so if one pair is not significant, but its innovations clearly are."""
    if np.size(out.pvalue) != 1 or not (r := out.found["innovations"].item()):
        return ()
    found = f"The {_INNOVATIONS} do correlate: r = {r:.2f}, with p below 0.001."
    return (f"{found} " + option("prewhiten", True) + " tests those.",)


def pairing_notes(plan: Plan) -> tuple[str, ...]:
    """Return what was done to pair the series, and how their times were aligned."""
    timeline = plan.timeline
    return timeline.notes + (() if timeline.alignment is None else (str(timeline.alignment),))


def notes(out: Outcome, plan: Plan) -> tuple[str, ...]:
    """Return what a reader should know besides: how the times were aligned, and what made r."""
    return pairing_notes(plan) + _why(out, plan) + _innovations_note(out)
