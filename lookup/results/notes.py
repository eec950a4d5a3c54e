"""What the sign-flip test allowed for, in the user's terms and times."""

from dataclasses import replace

import numpy as np

from critcorr.methods.record import Allowed
from critcorr.results.text import USUAL_LEVEL, spoken_span
from critcorr.running.facts import Facts
from critcorr.running.setting import Setting
from critcorr.shapes.families import NAMED, WORDS, Kind
from critcorr.shapes.periodic import SEASONS

_NAMES = {
    Allowed.VARIANCE: "heavy tails or a changing variance in both",
    Allowed.SMOOTH: "very smooth series",
    Allowed.ALTERNATION: "signs that alternate in both",
}
_BEYOND_DOUBT = 40  # The gain of a cycle that is worth advice. Chance gives under 25.
_FAINT = 4  # A gain that chance gives one series as often as not, over a few tries.
_SAME_PERIOD = 0.02  # Periods this close are one, and so are their harmonics.


def _tested(facts: Facts) -> int:
    """Return how many pairs have an answer. Land has none."""
    return int(np.count_nonzero(~np.isnan(np.asarray(facts.pvalue))))


def _shapes(facts: Facts) -> np.ndarray:
    """Return a row of shapes for each pair."""
    return np.asarray(facts.shapes)["each"].reshape(-1, NAMED)


def _commonest(shapes: np.ndarray) -> tuple[np.void, int]:
    """Return the shape whose times and period most of these have, and how many do."""
    details = np.column_stack([shapes["start"], shapes["end"], shapes["period"].round()])
    _, first, counts = np.unique(details, axis=0, return_index=True, return_counts=True)
    return shapes[first[counts.argmax()]], int(counts.max())


def _in_full(shape: np.void, setting: Setting) -> str:
    """Return one shape with its times or its period."""
    name, words = WORDS[shape["kind"]]
    if setting.clock is None:
        return name
    if shape["kind"] == Kind.SPELL and shape["start"] == shape["end"]:
        words = WORDS[Kind.SHOCK][1]
    times = {key: setting.clock.label(shape[key]) for key in ("start", "end") if key in words}
    return words.format(**times, period=spoken_span(float(f"{shape['period']:.3g}"), setting.step))


def _of_pair(shapes: np.ndarray, setting: Setting) -> list[str]:
    """Return a phrase for each shape, unless it is a harmonic or a part of another."""
    cycles = shapes["kind"] == Kind.CYCLE
    ratios = shapes["period"][cycles, None] / np.where(cycles, shapes["period"], np.inf)
    harmonic = ((ratios > 1.5) & (np.abs(ratios - ratios.round()) < _SAME_PERIOD * ratios)).any(0)
    spells = shapes["kind"] == Kind.SPELL
    meet = (shapes["start"] <= shapes["end"][:, None]) & (shapes["end"] >= shapes["start"][:, None])
    overlaps = np.tril(meet & spells & spells[:, None], -1).any(axis=1)
    own = shapes[(shapes["kind"] != Kind.NONE) & ~harmonic & ~overlaps]
    faint = (" (faint in one)" * bool(shape["gains"].min() < _FAINT) for shape in own)
    return list(
        dict.fromkeys(_in_full(shape, setting) + end for shape, end in zip(own, faint, strict=True))
    )


def _of_batch(shapes: np.ndarray, tested: int, setting: Setting) -> list[str]:
    """Return a phrase for each kind of shape, with its details if most such pairs agree in them."""
    said = []
    for kind, (words, _) in WORDS.items():
        if count := int((marks := shapes["kind"] == kind).any(axis=1).sum()):
            usual, agreeing = _commonest(shapes[marks])
            words = _in_full(usual, setting) if 2 * agreeing > max(count, 2) else words
            said.append(f"{words} in {count:,} of {tested:,} pairs")
    return said


def allowances(facts: Facts, setting: Setting) -> tuple[str, ...]:
    """Return a phrase for each thing that was allowed for; for a batch, with how many pairs."""
    shapes, allowed = _shapes(facts), np.asarray(facts.allowed)
    said = (
        _of_pair(shapes[0], setting)
        if len(shapes) == 1
        else _of_batch(shapes, _tested(facts), setting)
    )
    for flag, name in _NAMES.items():
        if count := np.count_nonzero(allowed & flag):
            said.append(name + (f" in {count:,} of {_tested(facts):,} pairs" * (allowed.size > 1)))
    return "autocorrelation", *said


def _remedies(shapes: np.ndarray, setting: Setting) -> list[str]:
    """Return the options that would take out of r what most of these pairs clearly share."""
    options, said = setting.options, []
    if options.trend != "ct" and 2 * (shapes["kind"] == Kind.TREND).any(axis=1).sum() > len(shapes):
        said.append("trend='ct' gives r without a linear trend")
    clear = (shapes["kind"] == Kind.CYCLE) & (shapes["gains"].max(axis=-1) > _BEYOND_DOUBT)
    if clear.any() and not options.period and setting.even:
        cycle, count = _commonest(
            shapes[np.arange(len(shapes)), clear.argmax(axis=1)][clear.any(1)]
        )
        period = float(cycle["period"])
        steady = period % 1 == 0 or period in SEASONS
        if (
            steady
            and 2 * count > len(shapes)
            and replace(options, period=period).shortest <= setting.length
        ):
            said.append(f"period={round(period, 2):g} gives r without the cycle")
    return said


def _evidence(facts: Facts) -> str:
    """Say what the p-value of one pair rests on."""
    decided = np.asarray(facts.allowed).item() & Allowed.INNOVATIONS
    what = "the innovations (what each series' past does not predict)" if decided else "the series"
    c, p = (np.asarray(v).item() for v in (facts.remaining, facts.pvalue))
    verdict = (
        "that is the evidence of a relation" if p < USUAL_LEVEL else "the p-value rests on that"
    )
    return f"Apart from that, {what} correlate at {c:.2f}, and {verdict}."


def _shared_note(facts: Facts, setting: Setting) -> tuple[str, ...]:
    """Say so if most of r comes from what both series share, and so is no evidence."""
    shapes, part, r = _shapes(facts), np.ravel(facts.shared_part), np.ravel(facts.statistic)
    most = (shapes["kind"][:, 0] != Kind.NONE) & (2 * part * r > r * r)
    if not most.any():
        return ()
    if len(shapes) == 1:
        first, *others = _of_pair(shapes[0], setting)
        said = f"Most of r comes from {first}{' and other shapes' if others else ''}"
        rest = _evidence(facts)
    else:
        strongest = Kind(int(np.bincount(shapes["kind"][most, 0]).argmax()))
        said = (
            f"In {most.sum():,} of {_tested(facts):,} pairs, most of r comes from a shared shape, "
        )
        said += f"such as {WORDS[strongest][0]}"
        rest = "Their p-values rest on how the series correlate apart from that."
    remedies = "; ".join(_remedies(shapes[~np.isnan(r)], setting))
    return (
        f"{said}, which unrelated series can have too. {rest} {remedies}".strip()
        + "." * bool(remedies),
    )


def _surprise_note(facts: Facts) -> tuple[str, ...]:
    """Say so if one pair is not significant, but its innovations clearly are."""
    if np.size(facts.surprises) != 1 or np.isnan(r := np.asarray(facts.surprises).item()):
        return ()
    return (
        f"The innovations (what each series' past does not predict) do correlate: r = {r:.2f}, "
        "with p below 0.001. prewhiten=True tests those.",
    )


def pairing_notes(setting: Setting) -> tuple[str, ...]:
    """Return what was done to pair the series, and how their times were aligned."""
    return setting.notes + (() if setting.alignment is None else (str(setting.alignment),))


def notes(facts: Facts, setting: Setting) -> tuple[str, ...]:
    """Return what a reader should know besides: how the times were aligned, and what made r."""
    return pairing_notes(setting) + _shared_note(facts, setting) + _surprise_note(facts)
