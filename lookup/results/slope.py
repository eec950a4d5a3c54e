"""The result of `linregress`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.results.base import Result, counts, frame_of, number, remarks
from critcorr.results.correlation import ConfidenceInterval, adjusted
from critcorr.results.notes import allowances, notes
from critcorr.results.pictures import axes_for, draw_map, draw_scatter, legend_above
from critcorr.results.text import USUAL_LEVEL, Lines, describe, spoken, spoken_interval
from critcorr.running.facts import Facts
from critcorr.running.setting import Setting
from critcorr.running.slopes import NORMAL_WIDTH

if TYPE_CHECKING:
    import pandas as pd

Scatter = tuple[np.ndarray, np.ndarray]
_WIDE = 2  # Times the interval of series that share no shape.


@dataclass(frozen=True, eq=False, repr=False)
class LinregressResult(Result):
    """A line and its test. It unpacks to (slope, intercept, rvalue, pvalue, stderr).

    For a batch the numbers are arrays, and for xarray input DataArrays. It keeps the series, since
    each level of the interval takes a search of its own.

    Attributes
    ----------
    slope, intercept
        The line. The intercept is for covariates of 0, and any trend and seasons at their mean.
    rvalue, pvalue
        Those of `corr_test`.
    stderr
        The half-width of the two-sided 95% interval, over 1.96. It may be infinite.
    n, n_dropped, pvalue_adjusted, cautions, allowed_for, notes
        As for `corr_test`.

    Methods
    -------
    confidence_interval(confidence_level=0.95)
        The slopes that the test accepts, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each pair; the scatter with its line and band, or a map.

    Examples
    --------
    >>> slope, intercept, r, p, stderr = linregress(*np.random.default_rng(0).normal(size=(2, 50)))
    >>> print(f"{slope:.2f}")
    -0.12
    """

    slope: Any
    intercept: Any
    rvalue: Any
    pvalue: Any
    stderr: Any
    n: Any
    n_dropped: Any
    cautions: tuple[str, ...]
    _ends: dict[float, np.ndarray]  # By level, as they are asked for.
    _plain_width: np.ndarray  # Of the 95% interval, if no shape were shared.
    _facts: Facts
    _setting: Setting
    _labelled: Callable[[str, Any], Any]
    _ends_at: Callable[[float], np.ndarray]
    _scatter: Callable[[], Scatter]

    @classmethod
    def _of(
        cls,
        facts: Facts,
        arrays: list[np.ndarray],
        cautions: tuple[str, ...],
        setting: Setting,
        labelled: Callable[[str, Any], Any],
        *later: Any,
    ) -> "LinregressResult":
        slope, intercept, plain_width, *ends = arrays
        shown = {
            "slope": slope,
            "intercept": intercept,
            "rvalue": facts.statistic,
            "pvalue": facts.pvalue,
            "stderr": (ends[-1][..., 1] - ends[-1][..., 0]) / NORMAL_WIDTH,
            "n": facts.n,
            "n_dropped": setting.length - facts.n,
        }
        numbers = [number(labelled(name, v)) for name, v in shown.items()]
        own = cautions, {USUAL_LEVEL: ends[0]}, plain_width, facts, setting, labelled
        return cls(*numbers, *own, *later)  # type: ignore[call-arg]

    def __iter__(self) -> Iterator[Any]:
        return iter((self.slope, self.intercept, self.rvalue, self.pvalue, self.stderr))

    def __len__(self) -> int:
        return len(tuple(iter(self)))

    def __getitem__(self, index: int | slice) -> Any:
        return tuple(iter(self))[index]

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return the slopes that the test accepts; one-sided if the test is."""
        level = arguments.level("confidence_level", confidence_level)
        if level.ndim or (level <= 0.5 and self._setting.options.alternative != "two-sided"):
            raise ValueError("confidence_level must be one number, over 0.5 for a one-sided test")
        if (alpha := round(1 - float(level), 15)) not in self._ends:
            self._ends[alpha] = self._ends_at(alpha)
        ends = zip(("low", "high"), np.moveaxis(self._ends[alpha], -1, 0), strict=True)
        return ConfidenceInterval(*(number(self._labelled(*end)) for end in ends))

    @cached_property
    def pvalue_adjusted(self) -> Any:
        """P-values adjusted for the false discovery rate over the whole batch, ignoring NaN."""
        return number(self._labelled("pvalue_adjusted", adjusted(self._facts.pvalue)))

    @cached_property
    def allowed_for(self) -> tuple[str, ...]:
        """What the p-value allows for, in words."""
        return allowances(self._facts, self._setting)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as why the interval is wide."""
        width, options = NORMAL_WIDTH * np.asarray(self.stderr), self._setting.options
        wide = (width > _WIDE * self._plain_width) & (not options.prewhiten) | np.isinf(width)
        if not wide.any():
            return notes(self._facts, self._setting)
        how = "unbounded" if np.isinf(width[wide]).all() else "wide"
        where = f" in {wide.sum():,} of {np.count_nonzero(~np.isnan(width)):,} pairs" * bool(
            wide.ndim
        )
        unused = {
            "trend='ct' for a trend": options.trend == "c",
            "period= for a season": not options.period,
            "prewhiten=True for the slope of the innovations": not options.prewhiten,
            "a longer record": True,
        }
        said = (
            f"The interval is {how}{where}: x has a shape, such as a trend or a cycle, that y "
            "could have by itself, and too little else to bound the slope. Try "
            f"{', or '.join(what for what, open_ in unused.items() if open_)}."
        )
        return (*notes(self._facts, self._setting), said)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, with the 95% interval."""
        names = ("intercept", "rvalue", "pvalue", "pvalue_adjusted", "stderr", "n")
        rest = {name: getattr(self, name) for name in names}
        return frame_of({"slope": self.slope} | self.confidence_interval()._asdict() | rest)

    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL) -> Any:
        """Draw the scatter with the line and its band, or a map of slopes. Return the axes."""
        if np.ndim(self.slope) not in (0, 2) or np.isnan(self._facts.pvalue).all():
            raise ValueError("plot draws one pair or one map that has an answer; use to_frame()")
        ax = axes_for(ax)
        if np.ndim(self.slope):
            draw_map(ax, self.slope, self.pvalue_adjusted, alpha, "slope")
            return ax
        (x, y), (low, high) = self._scatter(), self.confidence_interval(1 - alpha)
        draw_scatter(ax, x, y)
        across, limits = np.array([x.min(), x.mean(), x.max()]), ax.get_ylim()
        steepest = np.ptp(y) / np.ptp(x) / np.finfo(np.float32).eps ** 0.5  # As good as upright.
        line, *band = (
            y.mean() + np.clip(b, -steepest, steepest) * (across - x.mean())
            for b in (self.slope, low, high)
        )
        label = f"{100 * (1 - alpha):g}% interval: slopes of {spoken_interval(low, high)}"
        ax.plot(across, line, color="C3", label=f"slope {self.slope:.3g}")
        ax.fill_between(across, *band, color="C3", alpha=0.15, linewidth=0, label=label)
        options = self._setting.options
        less = ", less the other terms" * bool(
            options.period or options.trend == "ct" or self._setting.covariates
        )
        ax.set(xlabel=f"x{less}", ylabel=f"y{less}", ylim=limits)
        legend_above(ax)
        return ax

    def _lines(self) -> Lines:
        if np.ndim(self.slope):
            own = [
                *counts(self.pvalue),
                ("unbounded", f"{np.isinf(np.asarray(self.stderr)).sum():,}"),
            ]
        else:
            own = [
                ("slope", f"{self.slope:.5g}"),
                ("95% interval", spoken_interval(*self.confidence_interval())),
                ("intercept", f"{self.intercept:.5g}"),
                ("r", f"{self.rvalue:.4f}"),
                ("p-value", spoken(self.pvalue)),
                ("n", f"{self.n:,} used, {self.n_dropped:,} dropped"),
            ]
        allowed = "allowed for", "; ".join(self.allowed_for)
        return [*describe(self._setting), *own, allowed, *remarks(self.notes, self.cautions)]

    def __repr__(self) -> str:
        if np.ndim(self.slope):
            return f"LinregressResult(shape={self.slope.shape})"
        return (
            f"LinregressResult(slope={self.slope:.5g}, intercept={self.intercept:.5g}, "
            f"rvalue={self.rvalue:.4f}, pvalue={self.pvalue:.3g}, stderr={self.stderr:.3g})"
        )
