"""What a command says about one pair, as text or as fields."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import critcorr
from critcorr.cli.reader.settings import Note
from critcorr.cli.terminal import in_flags, printable
from critcorr.cli.tested import AsTested, Outcome
from critcorr.diagnostics.diagnosis import Diagnosis
from critcorr.engine.options import Options
from critcorr.questions.correlation import ordinary_null
from critcorr.questions.scales import scale_lines
from critcorr.results.base import lines_of
from critcorr.results.text import (
    OWN_PAST,
    Lines,
    aligned,
    at_periods,
    spoken,
    spoken_interval,
    spoken_seasons,
    who_leads,
)
from critcorr.tabulated.methods import METHODS
from critcorr.tabulated.nulls import BetaNull

_RESULT_FIELDS = (
    *("statistic", "pvalue", "n", "n_dropped", "r1", "r2", "n_effective"),
    *("method", "trend", "alternative", "period", "order", "lag", "prewhiten"),
)


def note_lines(notes: list[Note], verbose: bool) -> Lines:
    """Return the notes, with the routine ones folded into one line unless `verbose`."""
    lines = [("note", text) for text, routine in notes if verbose or not routine]
    if folded := len(notes) - len(lines):
        lines.append(
            ("notes", f"{folded} routine note(s) on how the input was read; --verbose shows them")
        )
    return lines


def diagnosis_of(x: pd.Series, y: pd.Series, options: Options, months: Any) -> Diagnosis:
    """Return what the checks say of what a table test left in two series."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", critcorr.AlignmentWarning)  # The test has told of it.
        trend = "ct" if options.trend == "ct" else "c"
        period = options.period if isinstance(options.period, int) else None
        return critcorr.diagnose(x, y, trend=trend, period=period, months=months)


@dataclass
class Report:
    """A test of two series. After a search over lags, `outcome` is the test at the best one."""

    x: pd.Series
    y: pd.Series
    covariates: list[str]
    options: Options
    alpha: float
    outcome: Outcome
    tested: AsTested
    notes: list[Note]
    diagnosis: Diagnosis | None = None
    search: Any = None  # The result of `lag_test`,
    scales: Any = None  # of `scale_test`,
    slope: Any = None  # of `linregress`,
    change: Any = None  # or of `change_test`.
    at: str | None = None  # The time of a change, if it was named.
    window: int | None = None  # Of the running correlation.

    @property
    def result(self) -> Any:
        """The result of the test."""
        return self.outcome.result

    @property
    def names(self) -> list[str]:
        """The names of x and y, fit to print."""
        return [printable(str(each.name), "") for each in (self.x, self.y)]

    @property
    def deciding(self) -> Any:
        """The result that answers the question: that of a search, if there was one."""
        asked = self.search, self.scales, self.slope, self.change, self.result
        return next(each for each in asked if each is not None)

    @property
    def pvalue(self) -> float:
        """The p-value that decides."""
        return float(self.deciding.pvalue)

    @cached_property
    def plain(self) -> BetaNull:
        """The distribution of r that the ordinary test assumes."""
        return ordinary_null(self.result)

    @property
    def plain_pvalue(self) -> float:
        """The ordinary test's p-value."""
        return float(self.plain.pvalue(self.result.statistic, self.options.alternative))

    @property
    def unshared(self) -> int:
        """The rows that only one series has, where they are paired row for row."""
        return 0 if self.tested.averaged else len(self.x) + len(self.y) - 2 * self.tested.shared

    def removed(self) -> str:
        """Say what was removed from the series before r was computed."""
        parts = (
            []
            if self.options.trend == "n"
            else ["the mean" if self.options.trend == "c" else "a line"]
        )
        parts += [spoken_seasons(self.options.period)] if self.options.period else []
        return (
            ", ".join([*parts, *self.covariates, *[OWN_PAST] * self.options.prewhiten]) or "nothing"
        )

    def _advice(self) -> str:
        """Name the default test, and any flag that is not yet in use and would suit the tables."""
        advised = {} if self.diagnosis is None else self.diagnosis.options
        new = {
            k: advised[k]
            for k in ("trend", "period")
            if advised.get(k) not in (None, getattr(self.options, k))
        }
        if (
            not new
            or "method" in advised
            or new.get("trend", "c") not in METHODS[self.options.method].trends
        ):
            return "use --method spectral"
        return "use --method spectral, or add " + " ".join(f"--{k} {v}" for k, v in new.items())

    def verdict(self) -> str:
        """Return the conclusion in one sentence."""
        significant, tested = self.pvalue < self.alpha, self.options.subject
        subject = "correlation" if tested == "series" else f"correlation of the {tested}"
        at_level = f"{'' if significant else 'not '}significant at the {100 * self.alpha:g}% level"
        said = f"The {subject}{at_periods(self.options)} is {at_level}"
        if self.outcome.doubted:
            return f"{said}, but the test's assumptions fail: {self._advice()}."
        if self.slope is not None:
            ends = spoken_interval(*self.slope.confidence_interval(1 - self.alpha))
            interval = f"{100 * (1 - self.alpha):g}% interval {ends}"
            return f"The slope is {self.slope.slope:.4g} ({interval}), which is {at_level}."
        if self.change is not None:
            when = f" at {self.change.spoken_time()}" if significant or self.at is not None else ""
            return f"A change in the correlation{when} is {at_level}."
        if self.scales is not None:
            return f"The relation is {at_level}, allowing for the search over time scales."
        if self.search is not None:
            lead = f": {self._leader()}" if significant else ""
            return f"{said}, allowing for the search over {len(self.search.lags)} lags{lead}."
        if self.plain_pvalue < self.alpha and not significant:
            return f"{said}: it only seems so if the values are taken as independent."
        return f"{said}, allowing for autocorrelation."

    def _leader(self) -> str:
        return who_leads(self.result.lag, self.tested.step, *self.names)

    def _span(self) -> tuple[str, str]:
        done = self.result.alignment
        return (done.start, done.end) if done else self.tested.span()

    def fields(self) -> dict[str, Any]:
        """Return everything, with the result's fields under their Python names."""
        result, found = self.result, self.diagnosis
        out = {name: np.asarray(getattr(result, name)).item() for name in _RESULT_FIELDS}
        out |= dict(zip(("start", "end"), self._span(), strict=True)) | {
            "pvalue": self.pvalue,
            "band": result.band,
            "alpha": self.alpha,
            "critical_value": float(result.critical_value(self.alpha)),
            "confidence_interval": [float(v) for v in result.confidence_interval(1 - self.alpha)],
            "plain_pvalue": self.plain_pvalue,
            "x": self.x.name,
            "y": self.y.name,
            "covariates": self.covariates,
            "n_unshared": self.unshared,
            "alignment": result.alignment and result.alignment._asdict(),
            "allowed_for": getattr(self.deciding, "allowed_for", result.allowed_for),
            "diagnosis": found
            and {"x": found.x._asdict(), "y": found.y._asdict(), "options": found.options},
            "notes": [*map(in_flags, self.deciding.notes), *(note.text for note in self.notes)],
            "warnings": self.outcome.warnings,
            "verdict": self.verdict(),
        }
        if self.search is not None:
            out["lags"] = self.search.to_frame().to_dict("records")
        if self.scales is not None:
            out["scales"] = self.scales.to_frame(1 - self.alpha).to_dict("records")
        if self.slope is not None:
            out |= {
                name: getattr(self.slope, name)
                for name in ("slope", "intercept", "rvalue", "stderr")
            }
            out["rvalue_interval"] = out["confidence_interval"]
            out["confidence_interval"] = list(self.slope.confidence_interval(1 - self.alpha))
        if self.change is not None:
            when = (
                self.change.time
                if isinstance(self.change.time, int | float)
                else self.change.spoken_time()
            )
            out |= {"time": when, "before": self.change.before, "after": self.change.after}
        return out

    def _asked_lines(self) -> Lines:
        """Return the lines of a slope or a change."""
        if self.slope is not None:
            line = "{3} = {0:.5g} {1:+.5g} * {2}".format(
                self.slope.intercept, self.slope.slope, *self.names
            )
            return [
                ("line", line),
                ("standard error", f"{self.slope.stderr:.3g}, from the 95% interval"),
            ]
        if self.change is not None:
            own = dict(lines_of(self.change))
            when = [
                (label, own[label]) for label in ("tested at", "likeliest change") if label in own
            ]
            return [*when, ("r of innovations", own["r"])]
        return []

    def _lines(self, verbose: bool) -> Lines:
        result, options, level = self.result, self.options, f"{100 * (1 - self.alpha):g}%"
        low, high = result.confidence_interval(1 - self.alpha)
        ends = spoken_interval(low, high, digits=2)
        ranks = ", of the ranks" if options.statistic == "spearman" else ""
        alone = "" if self.search is None else ", for this lag on its own"
        unshared = f", {self.unshared:,} with no partner" if self.unshared else ""
        why = " as missing or too early" if options.prewhiten else " as missing"
        rows = f"{result.n:,} rows used, {result.n_dropped:,} dropped{why}{unshared}"
        timed = not isinstance(self.x.index, pd.RangeIndex)
        how = f"{options.method}, {options.alternative}"
        if self.search is not None:
            how = f"over all the lags; {spoken(result.pvalue)} for this one on its own"
        if self.scales is not None:
            how = "for a relation at any time scale"
        if self.change is not None:
            how = f"for a change; {spoken(result.pvalue)} for the correlation itself"
        lines = [
            *self._asked_lines(),
            (
                "r",
                f"{result.statistic:.5f}{ranks} ({level} interval {ends}{alone})",
            ),
            ("covering", "{} to {}: {}".format(*self._span(), rows) if timed else rows),
            ("x, y", ", ".join(self.names)),
            *(
                [("lag", f"{result.lag}: {self._leader()}")]
                if result.lag or self.search is not None
                else []
            ),
            (
                "removed",
                self.removed() + (f"; {result.order} lag(s) of both" if result.order else ""),
            ),
            ("p-value", f"{spoken(self.pvalue)} ({how})"),
            ("ordinary p-value", f"{spoken(self.plain_pvalue)} (ignoring autocorrelation)"),
            (
                "critical value",
                f"{result.critical_value(self.alpha):.3f} at {100 * self.alpha:g}%{alone}",
            ),
            (
                "autocorrelations",
                f"{result.r1:.3f}, {result.r2:.3f} (effective n {result.n_effective:.1f})",
            ),
        ]
        if self.change is not None:  # These are for r against 0, which is not what is asked.
            lines = [
                line for line in lines if line[0] not in ("ordinary p-value", "critical value")
            ]
        if self.scales is not None:
            lines += scale_lines(self.scales, self.alpha)
        if options.tempered:
            lines.append(("allowed for", "; ".join(result.allowed_for)))
        if self.diagnosis:
            lines += [("diagnostics", line) for line in self.diagnosis.summary().splitlines()[:2]]
        lines += [("note", in_flags(text)) for text in self.deciding.notes]
        return [
            *lines,
            *note_lines(self.notes, verbose),
            *(("warning", w) for w in self.outcome.warnings),
        ]

    def text(self, verbose: bool) -> str:
        """Return the report for a terminal: the verdict, then the numbers."""
        return f"{self.verdict()}\n\n{aligned(self._lines(verbose))}"
