"""The result of `scale_test`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.methods.several import holm
from critcorr.results.base import Result, counts, frame_of, remarks
from critcorr.results.correlation import interval_of
from critcorr.results.notes import allowances, notes
from critcorr.results.pictures import axes_for, legend_above
from critcorr.results.text import USUAL_LEVEL, Lines, describe, spoken
from critcorr.running.facts import Facts
from critcorr.running.setting import Setting

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class ScaleTestResult(Result):
    """The test of two series at every time scale.

    Attributes
    ----------
    pvalue, n
        For the hypothesis that they are related at no time scale; and the times used. For a batch
        they are arrays, and for xarray input DataArrays.
    cautions, allowed_for, notes : tuple of str
        As for `corr_test` of the whole series.

    Methods
    -------
    to_frame(confidence_level=0.95)
        Every band: its periods, r, its interval, its own p-value and the adjusted one.
    plot(ax=None, alpha=0.05)
        r and its interval against the period.
    summary()
        All of it as text.

    Examples
    --------
    >>> list(scale_test(*np.random.default_rng(0).normal(size=(2, 100))).to_frame())
    ['shortest', 'longest', 'statistic', 'low', 'high', 'pvalue', 'pvalue_adjusted']
    """

    pvalue: Any
    n: Any
    cautions: tuple[str, ...]
    _statistic: Any  # These two have the band along their last axis.
    _pvalue: np.ndarray
    _keys: list[np.ndarray]
    _innovations: tuple[np.ndarray, np.ndarray]  # Their r and p.
    _facts: Facts
    _setting: Setting

    @property
    def allowed_for(self) -> tuple[str, ...]:
        """What the p-value allows for, in words."""
        return (*allowances(self._facts, self._setting), "the search over time scales")

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as that a band was left out."""
        lost = np.isnan(self._pvalue).any(axis=-1) & ~np.isnan(self._facts.pvalue)
        said = "Bands in which the series have no variance, as after a filter, were left out."
        return (*notes(self._facts, self._setting), *[said] * bool(lost.any()))

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each band, and in a batch for each pair, whose place is the index."""
        options, r = self._setting.options, np.asarray(self._statistic)
        ends = [
            interval_of(options, options.law(), keys, r[..., k], confidence_level)
            for k, keys in enumerate(self._keys)
        ]
        low, high = np.moveaxis(np.array(ends), 0, -1)
        columns = {"statistic": self._statistic, "low": low, "high": high, "pvalue": self._pvalue}
        shortest, longest = np.transpose(options.bands[1:])
        columns["pvalue_adjusted"] = holm(self._pvalue)
        return frame_of(columns, {"shortest": shortest, "longest": longest})

    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL) -> Any:
        """Draw each band's r and its interval, in colour where it stands out. Return the axes."""
        if np.size(self.pvalue) != 1:
            raise ValueError("plot draws a single pair; for a field, plot the map result.pvalue")
        level, ax = float(arguments.level("alpha", alpha)), axes_for(ax)
        table = self.to_frame(1 - level).dropna()
        table["longest"] = table.longest.clip(
            upper=max(self._setting.length, *(2 * table.shortest))
        )
        clear = table.pvalue_adjusted < level
        for marks, colour, what in (
            (clear, "C3", "significant"),
            (~clear, "0.45", "not significant"),
        ):
            if len(own := table[marks]):
                width, label = own.longest - own.shortest, f"{what}, allowing for all the bands"
                style = {"align": "edge", "color": colour, "alpha": 0.25, "edgecolor": "w"}
                ax.bar(own.shortest, own.high - own.low, width, own.low, label=label, **style)
                ax.hlines(own.statistic, own.shortest, own.longest, colour, linewidth=2.5)
        ax.axhline(0, color="0.2", linewidth=0.7)
        unit = "steps" if self._setting.step == "1 step" else f"steps of {self._setting.step}"
        ax.set(xscale="log", ylim=(-1.03, 1.03), xlabel=f"period, in {unit}")
        ax.set_ylabel(f"r, with its {100 * (1 - level):g}% interval")
        ticks = np.unique(table[["shortest", "longest"]])
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.minorticks_off()
        title = f"at any time scale: p = {float(np.squeeze(self.pvalue)):.2g}"
        legend_above(ax, title=title, alignment="left")
        return ax

    def _lines(self) -> Lines:
        lines = describe(self._setting)
        if np.ndim(self.pvalue):
            lines += counts(self.pvalue)
        elif not np.isnan(self.pvalue):
            lines += [("p-value", f"{spoken(self.pvalue)}, for a relation at any time scale")]
            lines += [("n", f"{self.n:,} used"), *scale_lines(self, USUAL_LEVEL)]
        lines.append(("allowed for", "; ".join(self.allowed_for)))
        return lines + remarks(self.notes, self.cautions)

    def __repr__(self) -> str:
        own = f"shape={self.pvalue.shape}" if np.ndim(self.pvalue) else f"pvalue={self.pvalue:.3g}"
        return f"ScaleTestResult({own}, bands={len(self._keys)})"


def scale_lines(result: ScaleTestResult, alpha: float) -> Lines:
    """Return a line for one pair's whole series, for its innovations, and for each band."""
    whole = ("all periods", result._facts.statistic, result._facts.pvalue)
    lines = [
        (what, f"r = {np.squeeze(r):.2f}, p = {spoken(float(np.squeeze(p)))}")
        for what, r, p in (whole, ("innovations", *result._innovations))
    ]
    rows = result.to_frame(1 - alpha).itertuples()
    for band, row in zip(result._setting.options.bands[1:], rows, strict=True):
        said = f"r = {row.statistic:.2f} ({row.low:.2f} to {row.high:.2f}), p = "
        said += f"{spoken(row.pvalue)}, adjusted {spoken(row.pvalue_adjusted)}"
        lines.append((str(band), "no variance" if np.isnan(row.pvalue) else said))
    return lines
