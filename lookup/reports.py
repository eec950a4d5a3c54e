"""The warnings that a test raises: at most one of each kind for a whole batch."""

import numpy as np

from critcorr import measure
from critcorr.cautions import (
    AssumptionWarning,
    ConstantInputWarning,
    GapWarning,
    NoAnswerWarning,
    ShortSeriesWarning,
    warn,
)
from critcorr.measure import Measurements, Options


def _share(flags: np.ndarray, batch: bool) -> str:
    return f" in {np.count_nonzero(flags):,} of {flags.size:,} pairs" if batch else ""


def _unanswered(found: Measurements, ignore: np.ndarray | None) -> None:
    options, batch = found.options, found.shape != ()
    problem = found.problem if ignore is None else np.where(ignore, 0, found.problem)
    # One pair with a NaN gives NaN quietly, as in SciPy: that is what "propagate" asks for.
    if not problem.any() or (not batch and problem[0] == measure.MISSING and found.n[0]):
        return
    fitted = " once its trend or seasons are removed" * bool(
        options.period or options.trend == "ct"
    )
    causes = {
        measure.CONSTANT: f"a series is constant{fitted}",
        measure.MISSING: "values are missing (nan_policy='omit' drops those times)",
        measure.INFINITE: "a value is not finite",
        measure.SHORT: f"fewer than {options.shortest} times are complete",
        measure.DEGENERATE: "a series leaves nothing to regress on its own past",
    }
    said = [
        text + _share(problem == k, batch) for k, text in causes.items() if (problem == k).any()
    ]
    category = ConstantInputWarning if (problem == measure.CONSTANT).any() else NoAnswerWarning
    warn(f"The result is NaN because {'; '.join(said)}.", category)


def _gaps(found: Measurements) -> None:
    # Closing up scattered gaps is nearly harmless, unless both series alternate: each gap then
    # breaks the rhythm, and hides how persistent it is. One long gap puts a jump into any series.
    product, batch = found.r1 * found.r2, found.shape != ()
    long = (found.gap > np.maximum(4, 0.1 * found.n)) & (found.problem == 0)
    broken = (found.r1 < 0) & (product > 0.1) & (found.breaks > 0.1 * found.n * (1 - product))
    said = []
    if long.any():
        said.append(f"a gap of up to {found.gap[long].max():,} steps{_share(long, batch)}")
    if broken.any():
        said.append(f"many gaps in two series that alternate in sign{_share(broken, batch)}")
    if said:
        warn(
            f"Closing up {' and '.join(said)} can make the p-value too small; test an unbroken "
            "stretch instead.",
            GapWarning,
        )


def broken_assumptions(options: Options, findings: np.ndarray, batch: bool) -> list[str]:
    """Describe the findings, (series, kind, pair), that matter to the method, with remedies."""
    trend, misfit, period = findings.transpose(1, 0, 2)

    def who(flags: np.ndarray) -> str:
        if batch:
            return f"{np.count_nonzero(flags.any(axis=0)):,} of {flags.shape[1]:,} pairs"
        return " and ".join(name for name, flag in zip("xy", flags, strict=True) if flag.any())

    said = []
    if trend.any():
        method = (
            "" if options.method in ("surface", "spectral", "partial") else "method='surface', "
        )
        said.append(f"a trend is left in {who(trend)} (use {method}trend='ct')")
    if period.any():
        steps = np.bincount(period[period > 0]).argmax()
        remedy = f"use period={steps}"
        if options.period:
            remedy = f"about {steps} steps long, and period={options.period} did not remove it"
        said.append(f"a seasonal cycle is left in {who(period)} ({remedy})")
    if misfit.any() and options.method not in ("spectral", "partial"):
        said.append(f"AR(1) does not fit {who(misfit)} (use method='spectral')")
    return said


def report(found: Measurements, ignore: np.ndarray | None = None) -> list[str]:
    """Raise the warnings, except of `ignore`d pairs without an answer. Return the broken checks."""
    _unanswered(found, ignore)
    period = found.options.period
    if period and found.length < 5 * period and found.options.method != "partial":
        warn(
            f"With fewer than five cycles of {period} steps, the seasonal means take so much that "
            "the level is only rough for persistent series.",
            ShortSeriesWarning,
        )
    if found.gap.any():
        _gaps(found)
    if found.findings is None or not (findings := found.findings * (found.problem == 0)).any():
        return []
    if said := broken_assumptions(found.options, findings, found.shape != ()):
        warn(
            f"The {found.options.method} p-value is not reliable: {'; '.join(said)}. "
            "critcorr.diagnose(x, y) says more, and check=False silences this.",
            AssumptionWarning,
        )
    return said
