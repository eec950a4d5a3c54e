"""From the outcome of a test to its cautions: at most one of each kind for a whole batch."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from operator import add
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtrc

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
from critcorr.engine.named import point_of
from critcorr.engine.outcome import Outcome, Problem, is_lazy
from critcorr.engine.setting import PairNames, Setting
from critcorr.messages import either, function, joined, option
from critcorr.tabulated.checks import Found
from critcorr.tabulated.methods import DEFAULT, METHODS, cautions_at

if TYPE_CHECKING:
    from dask.delayed import Delayed

# Set from the studies of gaps and of seasonal means in docs/validation/tables.md.
_HARMLESS_GAP = 4  # Steps. A gap is long only if it is also over _HARMLESS_SHARE of the series.
_HARMLESS_SHARE = 0.1
_ALTERNATING = 0.1  # r1 r2, of two negative autocorrelations.
_ENOUGH_CYCLES = 5

# The most that each check flags among pairs that meet the assumptions. By default a batch is warned
# of only if its share is clearly higher, so that a large one is no likelier to be than one pair.
_FALSE_ALARMS = {
    Found.TREND_X | Found.TREND_Y: 0.025,
    Found.CYCLE_X | Found.CYCLE_Y: 0.01,
    Found.MISFIT_X | Found.MISFIT_Y: 0.03,
    Found.SPIKES: 0.002,
}
_CLEARLY = 0.002
_MOST_NAMED = 5
_SMALL_P = 0.05
_DEFAULT = option("method", DEFAULT)
UNRELIABLE = "p-value is not reliable"
NO_PVALUE = "The p-value is NaN"  # It opens the caution for pairs that do have an r.


def _listed(names: Iterable[str], count: int) -> str:
    return ", ".join(names) + (", ..." if count > _MOST_NAMED else "")


def _named(flags: np.ndarray, columns: "Index | PairNames") -> str:
    """Name the marked pairs; or if all the pairs of some columns account for them, those."""
    if not isinstance(columns, PairNames):
        return _listed(map(repr, columns[flags][:_MOST_NAMED].tolist()), flags.sum())
    x, y, left, right = columns
    right = right if x is y else right + len(x)
    names = x.tolist() + y.tolist()
    cleared = np.bincount(np.r_[left[~flags], right[~flags]], minlength=len(names)) > 0
    if cleared.any() and not (cleared[left[flags]] & cleared[right[flags]]).any():
        culprits = np.flatnonzero(~cleared[: len(x) if x is y else None])
        return "all with " + _listed(
            (repr(names[k]) for k in culprits[:_MOST_NAMED]), len(culprits)
        )
    some = np.flatnonzero(flags)[:_MOST_NAMED]
    return _listed((f"{names[left[k]]!r} with {names[right[k]]!r}" for k in some), flags.sum())


def _share(flags: np.ndarray, out: Outcome, setting: Setting) -> str:
    """Say how many pairs are marked, of those that have values, and which. Land has none."""
    if not flags.ndim:
        return ""
    count = np.count_nonzero(flags | (out.problem != Problem.EMPTY))
    which = "" if setting.columns is None else f" ({_named(flags, setting.columns)})"
    return f" in {np.count_nonzero(flags):,} of {count:,} {setting.noun}{which}"


def _nothing_left(out: Outcome, setting: Setting) -> Iterator[Caution]:
    """Tell of series of which their fit leaves nothing, and name the call that answers for them."""
    x, y = out.problem == Problem.NOTHING_OF_X, out.problem == Problem.NOTHING_OF_Y
    if not (marks := x | y).any():
        return
    named = not isinstance(setting.columns, PairNames) and not (x.any() and y.any())
    who = ("x" if x.any() else "y") if named else "a series"
    advice = either("linregress", "`critcorr corr --slope`") + ", with that series as "
    advice += either("x", "--x")
    if not setting.options.of_levels:
        advice += " and without " + option("prewhiten") + " or " + option("band")
    advice += ", takes it as fixed and tests the slope."
    if (out.line | setting.against_time)[marks].all():
        advice += " For time itself, " + function("trend_test") + " gives the same answer."
    yield Caution(
        f"{NO_PVALUE}{_share(marks, out, setting)}. This test compares what each series' "
        f"own shapes and past leave of it, and nothing is left of {who}, as of a step, a stimulus "
        "or time itself. " + advice,
        NoAnswerWarning,
    )


def _unanswered(out: Outcome, setting: Setting) -> Iterator[Caution]:
    options, problem = setting.options, out.problem
    if not problem.any():
        return
    yield from _nothing_left(out, setting)
    problem = np.where(problem < Problem.NOTHING_OF_X, problem, Problem.NONE)
    empty = problem == Problem.EMPTY
    problem = np.where(empty, Problem.NONE if setting.is_map else Problem.MISSING, problem)
    if not problem.any():
        return
    if not problem.ndim and problem == Problem.GAP:
        raise ValueError(
            f"method {options.method!r} cannot hold its level across gaps of up to "
            f"{out.gaps['longest']:,.0f} steps among {out.n:,} values: "
            + _DEFAULT
            + " can, or test an unbroken stretch"
        )
    fitted = options.period or options.trend == "ct"
    when = " once its trend or seasons are removed" if fitted else ""
    when = " once the covariates are removed" if setting.covariates else when
    when += " once prewhitened" if options.prewhiten and not when else ""
    causes = {
        Problem.EMPTY_BAND: "a series has no variance in the band",
        Problem.CONSTANT: f"a series is constant{when}",
        Problem.MISSING: "values are missing ("
        + option("nan_policy", "omit")
        + " drops those times)",
        Problem.INFINITE: "a value is infinite",
        Problem.SHORT: f"fewer than {options.shortest} times are complete",
        Problem.GAP: "the method cannot hold its level across the gaps (" + _DEFAULT + " can)",
        Problem.DEGENERATE: "a series leaves nothing to regress on its own past",
    }
    if not out.n[(problem == Problem.MISSING)].any():
        causes[Problem.MISSING] = "values are missing at every time"
    phrases = [
        text + _share(problem == k, out, setting)
        for k, text in causes.items()
        if (problem == k).any()
    ]
    category = ConstantInputWarning if (problem == Problem.CONSTANT).any() else NoAnswerWarning
    yield Caution("The result is NaN because " + joined("; ", phrases) + ".", category)


def _few_cycles(setting: Setting) -> Iterator[Caution]:
    period = setting.options.period
    few = period and period % 1 == 0 and setting.length < _ENOUGH_CYCLES * period
    if few and setting.options.method != "partial":  # That one has the seasons in its regression.
        yield Caution(
            f"With fewer than five cycles of {period} steps, the seasonal means take so much that "
            "the level is only rough for persistent series.",
            ShortSeriesWarning,
        )


def _against_time(out: Outcome, setting: Setting) -> Iterator[Caution]:
    lines = (out.line | setting.against_time) & (out.problem == 0)
    if lines.any():
        ranks = setting.options.ranks
        what = "only rises or only falls, so its ranks are" if ranks else "is nearly a line, like"
        yield Caution(
            f"A series {what} time itself{_share(lines, out, setting)}. This is no test of a "
            "trend: a trend in both series counts as no evidence. "
            + function("trend_test")
            + " says whether a series has one.",
            AssumptionWarning,
        )


def _gaps(out: Outcome, setting: Setting) -> Iterator[Caution]:
    """Tell of a long gap, and under a named method of scattered ones in series that alternate.

    Each of those breaks the rhythm, and hides how persistent it is.
    """
    longest, options = out.gaps["longest"], setting.options
    if options.prewhiten or not longest.any():  # No innovation spans a gap.
        return
    product, harmless, phrases = out.r1 * out.r2, _HARMLESS_SHARE * out.n, []
    if (long := (longest > np.maximum(_HARMLESS_GAP, harmless)) & (out.problem == 0)).any():
        phrases.append(
            f"a gap of up to {longest[long].max():,.0f} steps{_share(long, out, setting)}"
        )
    broken = (
        (out.r1 < 0) & (product > _ALTERNATING) & (out.gaps["count"] > harmless * (1 - product))
    )
    if not options.tempered and broken.any():
        phrases.append(
            f"many gaps in two series that alternate in sign{_share(broken, out, setting)}"
        )
    if phrases and options.tempered:
        yield Caution(f"r joins the stretches on both sides of {phrases[0]}.", GapWarning)
    elif phrases:
        yield Caution(
            f"Closing up {' and '.join(phrases)} can make the p-value too small; use "
            + _DEFAULT
            + ", or test an unbroken stretch.",
            GapWarning,
        )


def _who(found: np.ndarray, finding: Found, setting: Setting) -> str:
    """Say which series, or how many pairs, show a finding. Empty if there is nothing to say."""
    sampled, names = setting.sampled, setting.columns
    count, checked = np.count_nonzero(found & finding), np.count_nonzero(found)
    if found.size == 1:
        return " and ".join(name for name, flag in zip("xy", finding, strict=False) if found & flag)
    if not count or (sampled and bdtrc(count - 1, checked, _FALSE_ALARMS[finding]) > _CLEARLY):
        return ""
    which = "" if names is None else f" ({_named((found & finding) > 0, names)})"
    some = " sampled" if sampled and checked < found.size else ""
    return f"{count:,} of {checked:,} pairs{some}{which}"


def _broken_assumptions(out: Outcome, setting: Setting) -> Iterator[Caution]:
    """Name what the checks found, with any remedy within the method that is not yet in use."""
    options, phrases, flags, periods = setting.options, [], out.found["flags"], out.found["period"]
    if not (flags > Found.CHECKED).any():
        return
    found = np.where(out.pvalue < _SMALL_P, flags, flags & np.uint8(~Found.SPIKES))
    trend, cycle, misfit, spikes = (_who(found, kind, setting) for kind in _FALSE_ALARMS)
    cures: list[str] = []
    if trend:
        method = [option("method", "surface")] * ("ct" not in METHODS[options.method].trends)
        cures += [*method, option("trend", "ct")] * (options.trend != "ct")
        phrases.append(
            f"a trend is left in {trend}" + (" (use " + joined(", ", cures) + ")" if cures else "")
        )
    if cycle:
        steps = int(np.bincount(periods[periods > 0]).argmax())
        remedy = f"about {steps} steps long"
        if options.period:
            remedy += ", which the seasonal means did not remove"
        elif options.trend != "n" and replace(options, period=steps).shortest <= setting.length:
            cures.append(option("period", steps))
            remedy = "use " + cures[-1]
        phrases.append(f"a seasonal cycle is left in {cycle} (" + remedy + ")")
    if misfit and options.method != "partial":
        phrases.append(f"AR(1) does not fit {misfit}")
    if spikes:
        where = "" if found.size == 1 else f" in {spikes}"
        phrases.append(f"a few coinciding spikes decide it{where}")
    if phrases:
        yield Caution(
            f"The {options.method} {UNRELIABLE}: "
            + joined("; ", phrases)
            + ". "
            + _DEFAULT
            + " allows for all of this, and "
            + option("check", False)
            + " silences this warning.",
            AssumptionWarning,
            tuple(cures) * (len(cures) >= len(phrases)),
        )


def _cautions(setting: Setting, *columns: Numbers) -> list[Caution]:
    """Return everything that a user should be warned of."""
    options, out = setting.options, Outcome(*map(np.asarray, columns))
    cautions = [
        *_unanswered(out, setting),
        *_few_cycles(setting),
        *_against_time(out, setting),
        *_gaps(out, setting),
    ]
    if not options.tempered:
        cautions += _broken_assumptions(out, setting)
        cautions += cautions_at(
            options.method, options.trend, options.tables, point_of(out.null, out.r1, out.r2)
        )
    return cautions


def _after(values: np.ndarray, _: None) -> np.ndarray:
    return values


def announce(out: Outcome, setting: Setting) -> tuple[Numbers, "list[Caution] | Delayed"]:
    """Warn, and return the p-values and the cautions.

    For dask arrays both are lazy, and computing the p-values warns, once for all the chunks.
    """
    if not is_lazy(out.pvalue):
        warn_of(cautions := _cautions(setting, *out))
        return out.pvalue, [*setting.cautions, *cautions]
    from dask import delayed

    later = delayed(partial(_cautions, setting))(*(values.data for values in out))
    warning = out.pvalue.data.map_blocks(_after, delayed(warn_of)(later), dtype=float)
    return out.pvalue.copy(data=warning), delayed(add)(list(setting.cautions), later)


def announced(out: Outcome, setting: Setting) -> tuple[str, ...]:
    """Warn of an outcome that is in memory, and return the text of each caution."""
    return tuple(caution.message for caution in announce(out, setting)[1])
