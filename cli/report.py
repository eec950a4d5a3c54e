"""What `critcorr test` says about one pair, as text or as fields."""

import math
import textwrap
import warnings
from typing import Any

import numpy as np

import critcorr
from critcorr.cli.reader.join import Pair
from critcorr.diagnostics.diagnosis import Diagnosis
from critcorr.methods import METHODS
from critcorr.methods.nulls import BetaNull
from critcorr.tables.store import FITTED_TERMS

_RESULT_FIELDS = (
    *("statistic", "pvalue", "n", "n_dropped", "r1", "r2", "n_effective"),
    *("method", "trend", "alternative", "period", "order"),
)


def _flags(options: dict[str, Any]) -> str:
    return " ".join(f"--{name} {value}" for name, value in options.items() if name != "nan_policy")


def _spoken(p: float) -> str:
    return f"{p:.3g}" if p > 1e-300 else "below 1e-300"


class Report:
    """A test, run with its warnings kept."""

    def __init__(self, pair: Pair, alpha: float, options: dict[str, Any]) -> None:
        self.pair, self.alpha = pair, alpha
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", critcorr.CritcorrWarning)
            self.result = result = critcorr.pearsonr(pair.x, pair.y, **options)
        ours = [w for w in caught if issubclass(w.category, critcorr.CritcorrWarning)]
        if math.isnan(result.pvalue):
            reasons = (w.message for w in ours if issubclass(w.category, critcorr.NoAnswerWarning))
            raise ValueError(
                next(reasons, "values are missing; --nan-policy omit drops those rows")
            )
        self.doubted = any(w.category is critcorr.AssumptionWarning for w in ours)
        self.warnings = [str(w.message) for w in ours]
        self.critical = float(result.critical_value(alpha))
        fitted = FITTED_TERMS[result.trend] + (result.period or 1) - 1
        self.plain = BetaNull(np.array(result.n - fitted - 1.0))
        self.plain_pvalue = float(self.plain.pvalue(result.statistic, result.alternative))
        self.diagnosis = self._diagnose() if options["check"] and result.n >= 8 else None

    def _diagnose(self) -> Diagnosis:
        trend = "ct" if self.result.trend == "ct" else "c"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", critcorr.AlignmentWarning)  # The test has told of it.
            return critcorr.diagnose(
                self.pair.x, self.pair.y, trend=trend, period=self.result.period
            )

    def verdict(self) -> str:
        """Return the conclusion in one sentence."""
        significant = self.result.pvalue < self.alpha
        subject = f"correlation of the {METHODS[self.result.method].subject}"
        subject = subject.removesuffix(" of the series")
        outcome = "significant" if significant else "not significant"
        said = f"The {subject} is {outcome} at the {100 * self.alpha:g}% level"
        if self.doubted:
            advice = _flags(self.diagnosis.options) if self.diagnosis else ""
            return f"{said}, but the test's assumptions fail" + (
                f": rerun with {advice}." if advice else "."
            )
        if self.plain_pvalue < self.alpha and not significant:
            return f"{said}: it only seems so if the autocorrelation is ignored."
        return f"{said}, allowing for autocorrelation."

    def fields(self) -> dict[str, Any]:
        """Return everything, with the result's fields under their Python names."""
        out = {name: np.asarray(getattr(self.result, name)).item() for name in _RESULT_FIELDS}
        found = self.diagnosis
        return out | {
            "alpha": self.alpha,
            "critical_value": self.critical,
            "confidence_interval": [
                float(v) for v in self.result.confidence_interval(1 - self.alpha)
            ],
            "plain_pvalue": self.plain_pvalue,
            "x": self.pair.x.name,
            "y": self.pair.y.name,
            "n_unshared": self.pair.unshared,
            "diagnosis": found
            and {"x": found.x._asdict(), "y": found.y._asdict(), "options": found.options},
            "notes": self.pair.notes,
            "warnings": self.warnings,
            "verdict": self.verdict(),
        }

    def text(self) -> str:
        """Return the report for a terminal."""
        result, pair = self.result, self.pair
        unshared = f", {pair.unshared} dropped as in one file only" if pair.unshared else ""
        given = {
            "method": result.method,
            "trend": result.trend,
            "period": result.period,
            "order": result.order,
        }
        settings = ", ".join(
            f"{name} {value}" for name, value in given.items() if value is not None
        )
        lines = [
            ("x, y", f"{pair.x.name}, {pair.y.name}"),
            ("n", f"{result.n} rows used, {result.n_dropped} dropped as missing{unshared}"),
            ("r", f"{result.statistic:.5f}"),
            ("autocorrelations", f"{result.r1:.3f}, {result.r2:.3f}"),
            ("effective n", f"{result.n_effective:.1f}"),
            (
                "critical value",
                f"{self.critical:.3f} at {100 * self.alpha:g}%, {result.alternative}",
            ),
            ("p-value", f"{_spoken(result.pvalue)} ({settings})"),
            ("plain p-value", f"{_spoken(self.plain_pvalue)} (as if the rows were independent)"),
        ]
        if self.diagnosis:
            lines += [("diagnostics", line) for line in self.diagnosis.summary().splitlines()[:2]]
        lines += [("note", note) for note in pair.notes] + [("warning", w) for w in self.warnings]
        rows = [
            textwrap.fill(
                value,
                100,
                initial_indent=f"{name:<18}",
                subsequent_indent=" " * 18,
                break_on_hyphens=False,
            )
            for name, value in lines
        ]
        return "\n".join([*rows, "", self.verdict()])
