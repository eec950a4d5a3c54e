"""From the outcome of a test to its cautions: at most one of each kind for a whole batch."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from critcorr.aliases import Index, Numbers
from critcorr.cautions import (
    AssumptionWarning,
    Caution,
    ConstantInputWarning,
    GapWarning,
    NoAnswerWarning,
    ShortSeriesWarning,
    warn_of,
)
from critcorr.engine.plan import PairNames, Plan
from critcorr.measuring.outcome import Outcome, Problem
from critcorr.messages import either, function, joined, option
from critcorr.options import DEFAULT
from critcorr.results.text import MOST_NAMED

if TYPE_CHECKING:
    from dask.delayed import Delayed

Finder = Callable[[Outcome, Plan], list[Caution]]

# Set from the studies of gaps and of seasonal means in docs/validation/tables.md.
_HARMLESS_GAP = 4  # Steps. A gap is long only if it is also over HARMLESS_SHARE of the series.
HARMLESS_SHARE = 0.1
_ENOUGH_CYCLES = 5

NO_PVALUE = "The p-value is NaN"  # It opens the caution for pairs that do have an r.


def _listed(names: Iterable[str], count: int) -> str:
    return ", ".join(names) + (", ..." if count > MOST_NAMED else "")


def names_among(flags: np.ndarray, columns: "Index | PairNames") -> str:
    """Name the marked pairs; or if all the pairs of some columns account for them, those."""
    if not isinstance(columns, PairNames):
        return _listed(map(repr, columns[flags][:MOST_NAMED].tolist()), flags.sum())
    x, y, left, right = columns
    right = right if x is y else right + len(x)
    names = x.tolist() + y.tolist()
    cleared = np.bincount(np.r_[left[~flags], right[~flags]], minlength=len(names)) > 0
    if cleared.any() and not (cleared[left[flags]] & cleared[right[flags]]).any():
        culprits = np.flatnonzero(~cleared[: len(x) if x is y else None])
        return "all with " + _listed((repr(names[k]) for k in culprits[:MOST_NAMED]), len(culprits))
    some = np.flatnonzero(flags)[:MOST_NAMED]
    return _listed((f"{names[left[k]]!r} with {names[right[k]]!r}" for k in some), flags.sum())


def share_of(flags: np.ndarray, out: Outcome, plan: Plan) -> str:
    """Say how many pairs are marked, of those that have values, and which. Land has none."""
    if not flags.ndim:
        return ""
    count = np.count_nonzero(flags | (out.problem != Problem.EMPTY))
    which = "" if plan.columns is None else f" ({names_among(flags, plan.columns)})"
    return f" in {np.count_nonzero(flags):,} of {count:,} {plan.noun}{which}"


def _nothing_left(out: Outcome, plan: Plan) -> Iterator[Caution]:
    """Tell of series of which their fit leaves nothing, and name the call that answers for them."""
    x, y = out.problem == Problem.NOTHING_OF_X, out.problem == Problem.NOTHING_OF_Y
    if not (marks := x | y).any():
        return
    named = not isinstance(plan.columns, PairNames) and not (x.any() and y.any())
    who = ("x" if x.any() else "y") if named else "a series"
    advice = either("linregress", "`critcorr corr --slope`") + ", with that series as "
    advice += either("x", "--x")
    if not plan.options.of_levels:
        advice += " and without " + option("prewhiten") + " or " + option("band")
    advice += ", takes it as fixed and tests the slope."
    if (out.line | plan.against_time)[marks].all():
        advice += " For time itself, " + function("trend_test") + " gives the same answer."
    yield Caution(
        f"{NO_PVALUE}{share_of(marks, out, plan)}. This test compares what each series' "
        f"own shapes and past leave of it, and nothing is left of {who}, as of a step, a stimulus "
        "or time itself. " + advice,
        NoAnswerWarning,
    )


def unanswered(out: Outcome, plan: Plan) -> Iterator[Caution]:
    """Tell why some results are NaN."""
    options, problem = plan.options, out.problem
    if not problem.any():
        return
    yield from _nothing_left(out, plan)
    problem = np.where(problem < Problem.NOTHING_OF_X, problem, Problem.NONE)
    empty = problem == Problem.EMPTY
    problem = np.where(empty, Problem.NONE if plan.is_map else Problem.MISSING, problem)
    if not problem.any():
        return
    fitted = options.period or options.trend == "ct"
    when = " once its trend or seasons are removed" if fitted else ""
    when = " once the covariates are removed" if plan.covariates else when
    when += " once prewhitened" if options.prewhiten and not when else ""
    causes = {
        Problem.EMPTY_BAND: "a series has no variance in the band",
        Problem.CONSTANT: f"a series is constant{when}",
        Problem.MISSING: "values are missing ("
        + option("nan_policy", "omit")
        + " drops those times)",
        Problem.INFINITE: "a value is infinite",
        Problem.SHORT: f"fewer than {options.shortest} times are complete",
        Problem.GAP: "the method cannot hold its level across the gaps ("
        + option("method", DEFAULT)
        + " can)",
        Problem.DEGENERATE: "a series leaves nothing to regress on its own past",
    }
    if not out.n[(problem == Problem.MISSING)].any():
        causes[Problem.MISSING] = "values are missing at every time"
    phrases = [
        text + share_of(problem == k, out, plan)
        for k, text in causes.items()
        if (problem == k).any()
    ]
    category = ConstantInputWarning if (problem == Problem.CONSTANT).any() else NoAnswerWarning
    yield Caution("The result is NaN because " + joined("; ", phrases) + ".", category)


def few_cycles(plan: Plan) -> Iterator[Caution]:
    """Tell of a record that has too few cycles for its seasonal means."""
    period = plan.options.period
    if period and period % 1 == 0 and plan.length < _ENOUGH_CYCLES * period:
        yield Caution(
            f"With fewer than five cycles of {period} steps, the seasonal means take so much that "
            "the level is only rough for persistent series.",
            ShortSeriesWarning,
        )


def _against_time(out: Outcome, plan: Plan) -> Iterator[Caution]:
    lines = (out.line | plan.against_time) & (out.problem == 0)
    if lines.any():
        ranks = plan.options.ranks
        what = "only rises or only falls, so its ranks are" if ranks else "is nearly a line, like"
        yield Caution(
            f"A series {what} time itself{share_of(lines, out, plan)}. This is no test of a "
            "trend: a trend in both series counts as no evidence. "
            + function("trend_test")
            + " says whether a series has one.",
            AssumptionWarning,
        )


def long_gaps(out: Outcome, plan: Plan) -> list[str]:
    """Return a phrase for the longest gap that was closed up, if any pair has a long one."""
    longest = out.gaps["longest"]
    if plan.options.prewhiten or not longest.any():  # No innovation spans a gap.
        return []
    long = (longest > np.maximum(_HARMLESS_GAP, HARMLESS_SHARE * out.n)) & (out.problem == 0)
    if not long.any():
        return []
    return [f"a gap of up to {longest[long].max():,.0f} steps{share_of(long, out, plan)}"]


def cautions_of(out: Outcome, plan: Plan) -> list[Caution]:
    """Return everything that a user should be warned of, under any test but the papers'."""
    gaps = (f"r joins the stretches on both sides of {gap}." for gap in long_gaps(out, plan))
    return [
        *unanswered(out, plan),
        *few_cycles(plan),
        *_against_time(out, plan),
        *(Caution(message, GapWarning) for message in gaps),
    ]


def announced(out: Outcome, plan: Plan, find: Finder = cautions_of) -> list[Caution]:
    """Warn of an outcome that is in memory. Return its cautions, after those of the pairing."""
    warn_of(cautions := find(out, plan))
    return [*plan.pairing.cautions, *cautions]


def _found_in_arrays(find: Finder, plan: Plan, *arrays: np.ndarray) -> list[Caution]:
    return find(Outcome(*map(np.asarray, arrays)), plan)


def _after(values: np.ndarray, _: None) -> np.ndarray:
    return values


def announced_later(out: Outcome, plan: Plan, find: Finder) -> tuple[Numbers, "Delayed"]:
    """Return the p-values and the cautions of a lazy outcome. Computing the first warns, once."""
    from dask import delayed

    later = delayed(partial(_found_in_arrays, find, plan.bare()))(*out)
    pvalue = out.pvalue.map_blocks(_after, delayed(warn_of)(later), dtype=float)
    return pvalue, delayed(add)(list(plan.pairing.cautions), later)
