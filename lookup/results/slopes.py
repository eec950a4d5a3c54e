"""What the results of `linregress` and `trend_test` share: a slope, its interval and its line."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from critcorr.aliases import Axes, Numbers
from critcorr.inputs import arguments
from critcorr.results.base import ConfidenceInterval, Result, adjusted, number
from critcorr.results.pictures import legend_above
from critcorr.results.text import format_interval, percent


class SlopeResult(Result):
    """The slope of one line, or those of a batch."""

    slope: Numbers
    _labelled: Callable[[str, np.ndarray], Numbers]

    @abstractmethod
    def _ends(self, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
        """Return the least and the greatest slope that the test accepts."""

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return the slopes that the test accepts; one-sided if the test is."""
        alternative = self._setting.options.alternative
        ends = self._ends(arguments.alpha_of(confidence_level, alternative), alternative)
        each = zip(ConfidenceInterval._fields, ends, strict=True)
        return ConfidenceInterval(*(number(self._labelled(*end)) for end in each))

    @cached_property
    def pvalue_adjusted(self) -> Numbers:
        """P-values adjusted for the false discovery rate over the whole batch, ignoring NaN."""
        return number(self._labelled("pvalue_adjusted", adjusted(self._outcome.pvalue)))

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
        y: np.ndarray,
        alpha: float,
        label: str,
    ) -> None:
        """Draw the line and its band at some places, which lie `since` past the mean of x."""
        limits = ax.get_ylim()
        steepest = (
            np.ptp(y) / np.ptp(since) / np.finfo(np.float32).eps ** 0.5
        )  # As good as upright.
        line, *band = (
            y.mean() + np.clip(slope, -steepest, steepest) * since
            for slope in (self.slope, *self.confidence_interval(1 - alpha))
        )
        ax.plot(places, line, color="C3", label=label)
        label = "{}: slopes of {}".format(*self._interval_line(alpha))
        ax.fill_between(places, *band, color="C3", alpha=0.15, linewidth=0, label=label)
        ax.set(ylim=limits)
        legend_above(ax)
