"""The result of `lag_test`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from critcorr.inputs import arguments
from critcorr.methods.several import Chain
from critcorr.results.base import Result, counts, frame_of, remarks
from critcorr.results.notes import allowances, notes
from critcorr.results.pictures import axes_for
from critcorr.results.text import USUAL_LEVEL, Lines, describe, spoken, who_leads
from critcorr.running.facts import Facts
from critcorr.running.setting import Setting

if TYPE_CHECKING:
    import pandas as pd


class ByLag(NamedTuple):
    """Arrays whose last axis is the lag."""

    statistic: Any
    pvalue: Any
    pvalue_adjusted: Any
    n: Any


class Bands(NamedTuple):
    """What a single pair keeps for its picture."""

    keys: list[np.ndarray]  # Of each lag's own null distribution.
    chain: Chain


@dataclass(frozen=True, eq=False, repr=False)
class LagTestResult(Result):
    """The best of several lags. It unpacks to (statistic, pvalue).

    For a batch the first four attributes are arrays, and for an xarray field DataArrays.

    Attributes
    ----------
    lag
        The best lag: positive if x leads, and NaN if there is no answer.
    statistic, pvalue, n
        Its r, a p-value that allows for the search, and the times used.
    lags : ndarray
        The lags tried.
    n_resamples, resolution
        As given, and 1 / (n_resamples + 1). They limit nothing; older programs may read them.
    cautions, allowed_for, notes : tuple of str
        As for `corr_test`, at the best lag.

    Methods
    -------
    to_frame()
        Every lag: r, its own p-value, and the adjusted one.
    plot(ax=None, alpha=0.05)
        r by lag, with the pointwise and the simultaneous band.
    summary()
        All of it as text.

    Examples
    --------
    >>> x, y = np.random.default_rng(0).normal(size=(2, 100))
    >>> list(lag_test(x, y, 2).to_frame())
    ['lag', 'statistic', 'pvalue', 'pvalue_adjusted', 'n']
    """

    lag: Any
    statistic: Any
    pvalue: Any
    n: Any
    lags: np.ndarray
    n_resamples: int
    cautions: tuple[str, ...]
    _by_lag: ByLag
    _bands: Bands | None
    _facts: Facts
    _setting: Setting

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    @property
    def resolution(self) -> float:
        """Kept for older programs. The p-value can be smaller."""
        return 1 / (self.n_resamples + 1)

    @property
    def allowed_for(self) -> tuple[str, ...]:
        """What the p-value allows for, in words."""
        return (*allowances(self._facts, self._setting), f"the search over {len(self.lags)} lags")

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as that most of r comes from a shared trend."""
        return notes(self._facts, self._setting)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each lag, and in a batch for each pair, whose place is the index."""
        frame = frame_of(self._by_lag._asdict(), {"lag": self.lags}).astype({"n": int})
        return frame.set_axis(self.lags) if self._by_lag.n.ndim == 1 else frame

    def _limits(self, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the size of r that each lag needs on its own, and allowing for the search."""
        if self._bands is None:
            raise ValueError("plot draws a single pair; for a field, plot the map result.lag")
        options, level = self._setting.options, float(arguments.level("alpha", alpha))
        levels = np.array([level, self._bands.chain.level(level)])
        laws = map(options.law(), self._bands.keys)
        own, searched = np.abs([law.critical_value(levels, options.alternative) for law in laws]).T
        return own, searched

    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL) -> Any:
        """Draw r by lag, with the bands that unrelated series stay inside. Return the axes."""
        own, searched = self._limits(alpha)
        ax = axes_for(ax)
        low, high = {"two-sided": (-1, 1), "greater": (0, 1), "less": (-1, 0)}[
            self._setting.options.alternative
        ]
        for limit, colour, what in (
            (searched, "0.9", "at all lags at once"),
            (own, "0.75", "at one lag"),
        ):
            label = f"{100 * (1 - alpha):g}% of unrelated series, {what}"
            ax.fill_between(
                self.lags, low * limit, high * limit, step="mid", color=colour, label=label
            )
        ax.axhline(0, color="0.4", linewidth=0.6)
        ax.plot(self.lags, np.asarray(self._by_lag.statistic).ravel(), "o-", markersize=3.5)
        lag, r, p = (float(np.squeeze(v)) for v in (self.lag, self.statistic, self.pvalue))
        ax.plot(lag, r, "o", color="C3", label=f"best: r = {r:.2f} at lag {lag:g}, p = {p:.2g}")
        unit = "" if self._setting.step == "1 step" else f" of {self._setting.step}"
        ax.set(xlabel=f"lag, in steps{unit} (positive: x leads)", ylabel="r")
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
        return ax

    def _lines(self) -> Lines:
        lines = [
            *describe(self._setting),
            ("lags", f"{len(self.lags)}, from {self.lags[0]} to {self.lags[-1]}"),
        ]
        p = np.asarray(self.pvalue)
        if p.ndim:
            lines += counts(p)
        elif not np.isnan(p):
            chance = "" if p < USUAL_LEVEL else ", but that may well be chance"
            lines += [
                ("best lag", f"{self.lag}: {who_leads(self.lag, self._setting.step)}{chance}"),
                ("r", f"{self.statistic:.4f}, from {self.n:,} times"),
                ("p-value", f"{spoken(self.pvalue)}, allowing for the search"),
            ]
        return [
            *lines,
            ("allowed for", "; ".join(self.allowed_for)),
            *remarks(self.notes, self.cautions),
        ]

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return f"LagTestResult(shape={self.pvalue.shape}, lags={len(self.lags)})"
        numbers = f"statistic={self.statistic:.4f}, pvalue={self.pvalue:.3g}"
        return f"LagTestResult(lag={self.lag}, {numbers})"
