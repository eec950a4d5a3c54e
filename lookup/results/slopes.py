"""What the results of `linregress` and `trend_test` share: a slope, its interval and its line."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from critcorr import arguments
from critcorr.aliases import Axes, Numbers
from critcorr.fixed.slope import cosines
from critcorr.results.base import BatchResult, ConfidenceInterval, Unpacking
from critcorr.results.text import format_interval, percent, stated_pvalue

_SLOWEST = 6  # Cosines. More would miss the slow noise, and fewer would need a far larger t.


class Fit(NamedTuple):
    """What a picture needs of one line, besides its slope."""

    level: float  # Its height at the mean of x.
    spread: float  # The standard deviation of x.
    residuals: np.ndarray  # In the order of time.

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, slope: float, robust: bool = False) -> "Fit":
        """Return that of the line through the mean of the residuals, or through their median."""
        rest = y - slope * (x - x.mean())
        if not robust:
            return cls(rest.mean(), x.std(), rest - rest.mean())
        # The median varies as the mean of the signs does, over twice the density there.
        low, middle, high = np.quantile(rest, [0.25, 0.5, 0.75])
        return cls(middle, x.std(), np.sign(rest - middle) * (high - low))


def _margin_of_mean(residuals: np.ndarray, alpha: float) -> float:
    """Return the error of a mean, which is about as large as the slowest cosines about it."""
    slowest = cosines(residuals)[1 : 1 + _SLOWEST]
    error = math.hypot(*slowest) / math.sqrt(len(slowest) * len(residuals))
    return -stdtrit(len(slowest), alpha / 2) * error


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SlopeResult(Unpacking, BatchResult):
    """The slope of one line, or those of a batch."""

    slope: Numbers

    @abstractmethod
    def _ends(self, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
        """Return the least and the greatest slope that the test accepts."""

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return the slopes that the test accepts; one-sided if the test is."""
        alternative = self._plan.options.alternative
        ends = self._ends(arguments.alpha_of(confidence_level, alternative), alternative)
        each = zip(ConfidenceInterval._fields, ends, strict=True)
        return ConfidenceInterval(*(self._shown(*end) for end in each))

    def _interval_line(self, alpha: float) -> tuple[str, str]:
        """Return the interval's label and its ends, as text."""
        return f"{percent(1 - alpha)} interval", format_interval(
            *self.confidence_interval(1 - alpha)
        )

    def _draw_line(
        self,
        ax: Axes,
        places: np.ndarray,
        since: np.ndarray,
        fit: Fit,
        alpha: float,
        label: str,
    ) -> None:
        """Draw the line at some places, which lie `since` past the mean of x; and its band, which
        joins the errors of the slope and of the level, unless that of the slope has no bound."""
        limits, line = ax.get_ylim(), fit.level + self.slope * since
        label += " ({} {})".format(*self._interval_line(alpha))
        ax.plot(places, line, color="C3", label=f"{label}, {stated_pvalue(self.pvalue)}")
        margins = np.subtract(self.confidence_interval(1 - alpha), self.slope)
        if np.isfinite(margins).all():
            # For independent values the level's error is the slope's, times the spread of x.
            level = max(_margin_of_mean(fit.residuals, alpha), np.abs(margins).min() * fit.spread)
            below, above = np.hypot(level, np.sort(np.outer(margins, since), axis=0))
            label = f"its error at {percent(1 - alpha)}, in slope and in level"
            style: dict[str, Any] = {"color": "C3", "alpha": 0.15, "linewidth": 0}
            ax.fill_between(places, line - below, line + above, label=label, **style)
        ax.set(ylim=limits)
