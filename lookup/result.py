"""The result of `pearsonr`."""

import html
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import btdtria

from critcorr import arguments

_RELATED = {
    "two-sided": "correlated",
    "greater": "positively correlated",
    "less": "negatively correlated",
}
_REMOVED = {"n": "none", "c": "mean", "ct": "mean and linear trend"}


class ConfidenceInterval(NamedTuple):
    """The ends of an interval."""

    low: Any
    high: Any


def adjusted(pvalues: np.ndarray) -> np.ndarray:
    """Return Benjamini-Hochberg adjusted p-values over all entries that are not NaN."""
    from scipy.stats import false_discovery_control

    out, known = np.full(np.shape(pvalues), np.nan), ~np.isnan(pvalues)
    if known.any():
        out[known] = false_discovery_control(np.asarray(pvalues)[known])
    return out[()]


@dataclass(frozen=True, eq=False, repr=False)
class PearsonRResult:
    """A correlation and its test. It unpacks to (statistic, pvalue), as SciPy's result does.

    For a batch the numbers are arrays, and for xarray input DataArrays.

    Attributes
    ----------
    statistic, pvalue : r, after the fitted terms are removed, and its p-value.
    n, n_dropped : times used, and times left out because a value was missing.
    r1, r2 : lag-1 autocorrelations of x and y, by the method's own estimator.
    order : the lags removed, for method "partial"; otherwise None.
    method, trend, alternative, period : as given.
    """

    statistic: Any
    pvalue: Any
    n: Any
    n_dropped: Any
    r1: Any
    r2: Any
    order: Any
    method: str
    trend: str
    alternative: str
    period: int | None
    _critical: Callable[[np.ndarray, str], Any]
    _adjust: Callable[[Any], Any] = adjusted
    _cautions: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> Any:
        return (self.statistic, self.pvalue)[index]

    @property
    def correlation(self) -> Any:
        """SciPy's other name for `statistic`."""
        return self.statistic

    @cached_property
    def n_effective(self) -> Any:
        """The number of independent pairs whose ordinary test has the same 5% critical value."""
        bound = self._critical(np.array(0.05), "two-sided")
        return 2 + 2 * btdtria(0.05, 0.5, np.maximum((1 - bound) * (1 + bound), 1e-300))

    @cached_property
    def pvalue_adjusted(self) -> Any:
        """P-values adjusted for the false discovery rate over the whole batch, ignoring NaN."""
        return self._adjust(self.pvalue)

    def critical_value(self, alpha: Any = 0.05) -> Any:
        """Return the r whose p-value is `alpha`; see `critcorr.critical_value` for its sign."""
        return self._critical(arguments.level("alpha", alpha), self.alternative)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return atanh(r) ± atanh(critical value), mapped back; one-sided if the test is.

        It excludes zero exactly when the test rejects. docs/calibration.md gives its coverage.
        """
        alpha = 1 - arguments.level("confidence_level", confidence_level)
        side = "two-sided" if self.alternative == "two-sided" else "greater"
        r, bound = self.statistic, np.minimum(self._critical(alpha, side), 1 - 1e-16)
        low, high = (r - bound) / (1 - r * bound), (r + bound) / (1 + r * bound)
        return ConfidenceInterval(
            0 * low - 1 if self.alternative == "less" else low,
            0 * high + 1 if self.alternative == "greater" else high,
        )

    def _lines(self) -> list[tuple[str, str]]:
        subject = "innovations" if self.method == "partial" else "series"
        seasons = f", seasonal means (period {self.period})" if self.period else ""
        lines = [
            ("method", self.method),
            ("null hypothesis", f"the {subject} are unrelated"),
            ("alternative", f"they are {_RELATED[self.alternative]}"),
            ("removed", _REMOVED[self.trend] + seasons),
        ]
        if getattr(self.pvalue, "chunks", None) is not None:
            return [*lines, ("pairs", f"shape {self.pvalue.shape}, not yet computed")]
        if np.ndim(self.pvalue):
            p = np.asarray(self.pvalue)
            lines += [
                ("pairs", f"{p.size:,} in shape {p.shape}, {np.isnan(p).sum():,} with no answer"),
                ("p < 0.05", f"{(p < 0.05).sum():,}"),
                ("after FDR", f"{(np.asarray(self.pvalue_adjusted) < 0.05).sum():,}"),
                ("times dropped", f"{int(np.sum(self.n_dropped)):,} over all pairs"),
            ]
        else:
            low, high = (float(end) for end in self.confidence_interval())
            lines += [("lags removed", str(int(self.order)))] if self.order is not None else []
            lines += [
                ("r", f"{float(self.statistic):.4f}"),
                ("p-value", f"{float(self.pvalue):.3g}"),
                ("n", f"{int(self.n):,} used, {int(self.n_dropped):,} dropped"),
                ("autocorrelations", f"{float(self.r1):.3f}, {float(self.r2):.3f}"),
                ("effective n", f"{float(self.n_effective):.1f}"),
                ("5% critical value", f"{float(self.critical_value()):.3f}"),
                ("95% interval", f"{low:.3f} to {high:.3f}"),
            ]
        return lines + [("caution", text) for text in self._cautions]

    def summary(self) -> str:
        """Return the hypotheses and the numbers, as lines of text."""
        return "\n".join(f"{name:<19}{value}" for name, value in self._lines())

    def __repr__(self) -> str:
        if np.ndim(self.pvalue) or getattr(self.pvalue, "chunks", None) is not None:
            return f"PearsonRResult(shape={self.pvalue.shape}, method={self.method!r})"
        return (
            f"PearsonRResult(statistic={float(self.statistic):.4f}, "
            f"pvalue={float(self.pvalue):.3g}, n={int(self.n)}, method={self.method!r})"
        )

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        rows = "".join(row.format(*map(html.escape, line)) for line in self._lines())
        return f"<table><caption>Correlation test</caption>{rows}</table>"
