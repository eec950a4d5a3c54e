"""The result of one of the papers' tests, and the warnings that only those raise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import bdtrc

from critcorr.aliases import Numbers
from critcorr.cautions import AssumptionWarning, Caution, GapWarning
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome, Problem
from critcorr.messages import joined, option
from critcorr.options import DEFAULT, METHODS
from critcorr.results.correlation import PearsonRResult
from critcorr.results.notes import AS_INDEPENDENT, pairing_notes
from critcorr.results.text import Lines, at_level, format_pvalue, percent, subject_of
from critcorr.results.warning import (
    HARMLESS_SHARE,
    few_cycles,
    long_gaps,
    names_among,
    share_of,
    unanswered,
)
from critcorr.tabulated.checks import Found
from critcorr.tabulated.methods import cautions_at
from critcorr.tabulated.named import point_of
from critcorr.tabulated.nulls import Null
from critcorr.tabulated.options import NamedOptions

_ALTERNATING = 0.1  # r1 r2, of two negative autocorrelations.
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
_DEFAULT = option("method", DEFAULT)


def _options(plan: Plan) -> NamedOptions:
    assert isinstance(plan.options, NamedOptions)
    return plan.options


def _gaps(out: Outcome, plan: Plan) -> Iterator[Caution]:
    """Tell of a long gap, and of scattered ones in series that alternate in sign.

    Each of those breaks the rhythm, and hides how persistent it is.
    """
    if not out.gaps["longest"].any():
        return
    if not out.problem.ndim and out.problem == Problem.GAP:
        raise ValueError(
            f"method {plan.options.method!r} cannot hold its level across gaps of up to "
            f"{out.gaps['longest']:,.0f} steps among {out.n:,} values: "
            + _DEFAULT
            + " can, or test an unbroken stretch"
        )
    phrases, product = long_gaps(out, plan), out.r1 * out.r2
    many = out.gaps["count"] > HARMLESS_SHARE * out.n * (1 - product)
    if (broken := (out.r1 < 0) & (product > _ALTERNATING) & many).any():
        phrases.append(
            f"many gaps in two series that alternate in sign{share_of(broken, out, plan)}"
        )
    if phrases:
        yield Caution(
            f"Closing up {' and '.join(phrases)} can make the p-value too small; use "
            + _DEFAULT
            + ", or test an unbroken stretch.",
            GapWarning,
        )


def _who(found: np.ndarray, finding: Found, plan: Plan) -> str:
    """Say which series, or how many pairs, show a finding. Empty if there is nothing to say."""
    sampled, names = _options(plan).check is None, plan.columns
    count, checked = np.count_nonzero(found & finding), np.count_nonzero(found)
    if found.size == 1:
        return " and ".join(name for name, flag in zip("xy", finding, strict=False) if found & flag)
    if not count or (sampled and bdtrc(count - 1, checked, _FALSE_ALARMS[finding]) > _CLEARLY):
        return ""
    which = "" if names is None else f" ({names_among((found & finding) > 0, names)})"
    some = " sampled" if sampled and checked < found.size else ""
    return f"{count:,} of {checked:,} pairs{some}{which}"


def _broken_assumptions(out: Outcome, plan: Plan) -> Iterator[Caution]:
    """Name what the checks found, with any remedy within the method that is not yet in use."""
    options, phrases, flags, periods = plan.options, [], out.found["flags"], out.found["period"]
    if not (flags > Found.CHECKED).any():
        return
    found = np.where(out.pvalue < _SMALL_P, flags, flags & np.uint8(~Found.SPIKES))
    trend, cycle, misfit, spikes = (_who(found, kind, plan) for kind in _FALSE_ALARMS)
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
        elif options.trend != "n" and replace(options, period=steps).shortest <= plan.length:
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


def named_cautions(out: Outcome, plan: Plan) -> list[Caution]:
    """Return everything that a user of one of the papers' tests should be warned of."""
    options, point = _options(plan), point_of(out.null, out.r1, out.r2)
    return [
        *unanswered(out, plan),
        # The partial correlation has the seasons in its regression, so few cycles do no harm.
        *(few_cycles(plan) if options.method != "partial" else ()),
        *_gaps(out, plan),
        *_broken_assumptions(out, plan),
        *cautions_at(options.method, options.trend, options.tables, point),
    ]


class NamedResult(PearsonRResult):
    """A correlation, and the test of it that `method` names."""

    _FIND_CAUTIONS = named_cautions

    @property
    def order(self) -> Numbers | None:
        if self.method != "partial":
            return None
        return self._shown("order", self._outcome.null["order"].astype(np.int64))

    @property
    def tempered(self) -> None:
        return None

    def _allowances(self) -> tuple[str, ...]:
        return ("autocorrelation",)

    def _notes(self) -> tuple[str, ...]:
        return pairing_notes(self._plan)

    def _unreliable(self) -> Caution | None:
        """Return the warning that the method's assumptions fail, if there was one."""
        cautions = self.compute()._cautions
        return next((each for each in cautions if each.category is AssumptionWarning), None)

    def _tested(self) -> tuple[str, np.ndarray, Null]:
        out = self._outcome
        null = cast(Null, self._null_of(out.null, out.r1, out.r2))
        return "r, allowing for autocorrelation", out.statistic, null

    def _stated_pvalue(self) -> str:
        fails = ", but the test's assumptions fail" * bool(self._unreliable())
        return super()._stated_pvalue() + fails

    def _shortfall(self) -> str:
        return AS_INDEPENDENT

    def _conclusion(self, alpha: float) -> str:
        if (caution := self._unreliable()) is None:
            return super()._conclusion(alpha)
        more = ", or add " + joined(" ", caution.cures) if caution.cures else ""
        return (
            f"The {subject_of(self._plan)} is {at_level(self.pvalue, alpha)}, but the test's "
            "assumptions fail: use " + _DEFAULT + more + "."
        )

    def _decision(self, alpha: float) -> Lines:
        r1, r2, effective = map(float, (self.r1, self.r2, self.n_effective))
        return [
            ("autocorrelations", f"{r1:.3f}, {r2:.3f} (effective n {effective:.1f})"),
            (f"{percent(alpha)} critical value", f"{float(self.critical_value(alpha)):.3f}"),
            ("p-value", format_pvalue(float(self.pvalue))),
        ]
