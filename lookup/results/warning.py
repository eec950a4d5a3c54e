"""From the facts of a test to its cautions: at most one of each kind for a whole batch."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import add
from typing import Any

import numpy as np
from scipy.special import bdtrc

from critcorr.cautions import (
    AssumptionWarning,
    Caution,
    ConstantInputWarning,
    GapWarning,
    NoAnswerWarning,
    ShortSeriesWarning,
    warn_of,
)
from critcorr.diagnostics.checks import Found
from critcorr.methods import METHODS
from critcorr.methods.record import Allowed, Assumes, Method
from critcorr.running.facts import Facts, Problem, is_lazy
from critcorr.running.setting import Setting

# Set from the studies of gaps and of seasonal means in docs/calibration-tables.md.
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
_SMALL_P = 0.05
UNRELIABLE = "p-value is not reliable"


def _share(flags: np.ndarray, facts: Facts) -> str:
    """Say how many pairs are marked, of those that have values. Land has none."""
    count = np.count_nonzero(flags | (facts.problem != Problem.EMPTY))
    return f" in {np.count_nonzero(flags):,} of {count:,} pairs" if flags.ndim else ""


def _unanswered(facts: Facts, setting: Setting) -> Iterator[Caution]:
    options, problem = setting.options, facts.problem
    if not problem.any():
        return
    empty = problem == Problem.EMPTY
    problem = np.where(empty, Problem.NONE if setting.is_map else Problem.MISSING, problem)
    # One pair with a NaN gives NaN quietly, as in SciPy: that is what "propagate" asks for.
    if not problem.any() or (not problem.ndim and problem == Problem.MISSING and facts.n):
        return
    fitted = options.period or options.trend == "ct"
    when = " once its trend or seasons are removed" if fitted else ""
    when = " once the covariates are removed" if setting.covariates else when
    when += " once prewhitened" if options.prewhiten and not when else ""
    causes = {
        Problem.HOLLOW: "the series have no variance in the band, as after a filter",
        Problem.CONSTANT: f"a series is constant{when}",
        Problem.MISSING: "values are missing (nan_policy='omit' drops those times)",
        Problem.INFINITE: "a value is infinite",
        Problem.SHORT: f"fewer than {options.shortest} times are complete",
        Problem.DEGENERATE: "a series leaves nothing to regress on its own past",
    }
    if not facts.n[(problem == Problem.MISSING)].any():
        causes[Problem.MISSING] = "values are missing at every time"
    said = [
        text + _share(problem == k, facts) for k, text in causes.items() if (problem == k).any()
    ]
    category = ConstantInputWarning if (problem == Problem.CONSTANT).any() else NoAnswerWarning
    yield Caution(f"The result is NaN because {'; '.join(said)}.", category)


def _few_cycles(setting: Setting) -> Iterator[Caution]:
    period, method = setting.options.period, setting.options.record
    few = period and period % 1 == 0 and setting.length < _ENOUGH_CYCLES * period
    if few and not method.exact_with_seasons:
        yield Caution(
            f"With fewer than five cycles of {period} steps, the seasonal means take so much that "
            "the level is only rough for persistent series.",
            ShortSeriesWarning,
        )


def _against_time(facts: Facts, setting: Setting) -> Iterator[Caution]:
    emptied = setting.options.prewhiten & (facts.problem == Problem.CONSTANT)  # As a line is.
    lines = (facts.allowed & Allowed.LINE != 0) | setting.against_time
    lines &= (facts.problem == 0) | emptied
    if lines.any():
        ranks = setting.options.statistic == "spearman"
        what = "only rises or only falls, so its ranks are" if ranks else "is an exact line, or"
        yield Caution(
            f"A series {what} time itself{_share(lines, facts)}. This is no test of a trend: a "
            "trend in both series counts as no evidence. critcorr.diagnose says whether a series "
            "has one.",
            AssumptionWarning,
        )


def _gaps(facts: Facts, method: Method) -> Iterator[Caution]:
    # Closing up scattered gaps is nearly harmless, unless both series alternate: each gap then
    # breaks the rhythm, and hides how persistent it is. One long gap puts a jump into any series.
    if not facts.longest_gap.any():
        return
    product, harmless = facts.r1 * facts.r2, _HARMLESS_SHARE * facts.n
    long = (facts.longest_gap > np.maximum(_HARMLESS_GAP, harmless)) & (facts.problem == 0)
    broken = (
        (facts.r1 < 0) & (product > _ALTERNATING) & (facts.gap_count > harmless * (1 - product))
    )
    broken &= bool(method.assumes)  # The one method that assumes nothing keeps the rhythm.
    said = []
    if long.any():
        said.append(f"a gap of up to {facts.longest_gap[long].max():,} steps{_share(long, facts)}")
    if broken.any():
        said.append(f"many gaps in two series that alternate in sign{_share(broken, facts)}")
    if said:
        yield Caution(
            f"Closing up {' and '.join(said)} can make the p-value too small; test an unbroken "
            "stretch instead.",
            GapWarning,
        )


def _who(found: np.ndarray, finding: Found, sampled: bool) -> str:
    """Say which series, or how many pairs, show a finding. Empty if there is nothing to say."""
    count, checked = np.count_nonzero(found & finding), np.count_nonzero(found)
    if found.size == 1:
        return " and ".join(name for name, flag in zip("xy", finding, strict=False) if found & flag)
    if not count or (sampled and bdtrc(count - 1, checked, _FALSE_ALARMS[finding]) > _CLEARLY):
        return ""
    return f"{count:,} of {checked:,} pairs" + (
        " sampled" if sampled and checked < found.size else ""
    )


def _broken_assumptions(facts: Facts, setting: Setting) -> Iterator[Caution]:
    """Name what the checks found, with any remedy within the method that is not yet in use."""
    options, assumes, said = setting.options, setting.options.record.assumes, []
    if not (facts.found > Found.CHECKED).any():
        return
    found = np.where(facts.pvalue < _SMALL_P, facts.found, facts.found & ~Found.SPIKES)
    trend, cycle, misfit, spikes = (_who(found, kind, setting.sampled) for kind in _FALSE_ALARMS)
    if trend and Assumes.NO_TREND in assumes:
        able = next(m.name for m in (options.record, *METHODS.values()) if "ct" in m.trends)
        method = "" if able == options.method else f"method={able!r}, "
        said.append(f"a trend is left in {trend} (use {method}trend='ct')")
    if cycle and Assumes.NO_CYCLE in assumes:
        steps = int(np.bincount(facts.found_period[facts.found_period > 0]).argmax())
        remedy = f"about {steps} steps long"
        if options.period:
            remedy += ", which the seasonal means did not remove"
        elif options.trend != "n" and replace(options, period=steps).shortest <= setting.length:
            remedy = f"use period={steps}"
        said.append(f"a seasonal cycle is left in {cycle} ({remedy})")
    if misfit and Assumes.AR1 in assumes:
        said.append(f"AR(1) does not fit {misfit} (use method='spectral')")
    if spikes and Assumes.NO_SPIKES in assumes:
        where = "" if found.size == 1 else f" in {spikes}"
        said.append(f"a few coinciding spikes decide it{where}")
    if said:
        yield Caution(
            f"The {options.method} {UNRELIABLE}: {'; '.join(said)}. "
            "critcorr.corr_test allows for all of this, and check=False silences this warning.",
            AssumptionWarning,
        )


def _cautions(setting: Setting, *columns: Any) -> list[Caution]:
    """Return everything that a user should be warned of."""
    options, facts = setting.options, Facts(*map(np.asarray, columns))
    return [
        *_unanswered(facts, setting),
        *_few_cycles(setting),
        *_against_time(facts, setting),
        *(() if options.prewhiten else _gaps(facts, options.record)),  # No innovation spans a gap.
        *_broken_assumptions(facts, setting),
        *options.record.doubts(options.trend, options.tables, facts.length, facts.r1, facts.r2),
    ]


def _after(values: np.ndarray, _: None) -> np.ndarray:
    return values


def announce(facts: Facts, setting: Setting) -> tuple[Any, Any]:
    """Warn, and return the p-values and the cautions.

    For dask arrays both are lazy, and computing the p-values warns, once for all the chunks.
    """
    if not is_lazy(facts.pvalue):
        warn_of(cautions := _cautions(setting, *facts))
        return facts.pvalue, [*setting.cautions, *cautions]
    from dask import delayed

    later = delayed(partial(_cautions, setting))(*(fact.data for fact in facts))
    warning = facts.pvalue.data.map_blocks(_after, delayed(warn_of)(later), dtype=float)
    return facts.pvalue.copy(data=warning), delayed(add)(list(setting.cautions), later)


def announced(facts: Facts, setting: Setting) -> tuple[str, ...]:
    """Warn of facts that are in memory, and return the text of each caution."""
    return tuple(caution.message for caution in announce(facts, setting)[1])
