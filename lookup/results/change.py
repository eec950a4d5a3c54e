"""The result of `change_test`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from critcorr.inputs import arguments
from critcorr.methods.change import FEWEST, Sums, running_band
from critcorr.results.base import Result, counts, frame_of, number, remarks
from critcorr.results.correlation import adjusted
from critcorr.results.notes import pairing_notes
from critcorr.results.pictures import axes_for, draw_map, for_axis, legend_above
from critcorr.results.text import USUAL_LEVEL, Lines, describe, spoken
from critcorr.running.changes import Scored
from critcorr.running.setting import Setting

if TYPE_CHECKING:
    import pandas as pd

_WINDOWS = 5  # In a record, by default.


class Found(NamedTuple):
    """For each pair: the p-value, and then the fields of `critcorr.methods.change.Change`."""

    pvalue: np.ndarray
    of_correlation: np.ndarray  # The p-value before the slopes were asked.
    split: np.ndarray
    before: np.ndarray
    after: np.ndarray
    inflation: np.ndarray


def _times_at(times: Any, split: np.ndarray) -> Any:
    """Return the times at some places, which are missing where a place is NaN."""
    known = ~np.isnan(split)
    if not split.ndim:
        time = times[int(split)] if known else np.nan
        return time.item() if isinstance(time, np.number) else time
    own = np.asarray(times)[np.where(known, split, 0).astype(int)]
    if known.all():
        return own
    if own.dtype.kind in "mM":
        return np.where(known, own, np.array("NaT", own.dtype))
    missing: Any = np.nan if own.dtype.kind in "iuf" else None
    return np.where(known, own, missing)


@dataclass(frozen=True, eq=False, repr=False)
class ChangeTestResult(Result):
    """The test of a change in a correlation. For a batch the numbers are arrays.

    Attributes
    ----------
    pvalue
        For the hypothesis that the correlation is the same throughout.
    time
        The first time of x after the likeliest change, or after `at`; for arrays, a position.
    before, after
        The correlation of the innovations on either side of that time. Where it was sought, they
        tend to differ by more than the truth does.
    n, cautions, notes
        As for `corr_test`.

    Methods
    -------
    running(window=None, confidence_level=0.95)
        The running correlation of one pair, and the band that a steady relation stays within.
    summary(), to_frame(), plot(ax=None, alpha=0.05, window=None)
        All of it as text; a row for each pair; the running correlation and the split, or a map.

    Examples
    --------
    >>> list(change_test(*np.random.default_rng(0).normal(size=(2, 100))).running(30))
    ['statistic', 'low', 'high']
    """

    pvalue: Any
    time: Any
    before: Any
    after: Any
    n: Any
    cautions: tuple[str, ...]
    _found: Found
    _times: Any
    _named: bool  # Whether the time was given.
    _scored: Scored | None
    _setting: Setting

    @classmethod
    def _of(
        cls,
        found: Found,
        n: np.ndarray,
        cautions: tuple[str, ...],
        times: Any,
        at: Any,
        scored: Scored | None,
        setting: Setting,
        labelled: Callable[[str, Any], Any],
    ) -> "ChangeTestResult":
        arrays = {"pvalue": found.pvalue, "before": found.before, "after": found.after, "n": n}
        shown = {name: number(labelled(name, v)) for name, v in arrays.items()}
        time = _times_at(times, found.split)
        shown["time"] = labelled("time_of_change", time) if n.ndim else time
        own: dict[str, Any] = {
            "_found": found,
            "_times": times,
            "_named": at is not None,
            "_scored": scored,
        }
        return cls(**shown, cautions=cautions, **own, _setting=setting)

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as that only a variance has changed."""
        said, found = list(pairing_notes(self._setting)), self._found
        if not found.pvalue.ndim and found.of_correlation < USUAL_LEVEL <= found.pvalue:
            said.append(
                f"r alone does differ (p = {spoken(float(found.of_correlation))}), but the slope "
                "of one series on the other may have held, as it does when only a variance changes."
            )
        return tuple(said)

    def spoken_time(self) -> str:
        """Return one pair's `time` as text."""
        if isinstance(self._times, np.ndarray):
            return f"position {self.time}"
        from critcorr.inputs.axis import label_of

        return label_of(self._times, int(self._found.split))

    def running(self, window: int | None = None, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return the correlation in each window of so many values, by the window's middle time.

        If the correlation is steady, all windows stay from `low` to `high` with this probability.
        The default window is a fifth of the record.
        """
        import pandas as pd

        if self._scored is None:
            raise ValueError("running needs one pair that has an answer")
        alpha = 1 - float(arguments.level("confidence_level", confidence_level))
        x, y, kept, places = (v[:, self._scored.kept[0]] for v in self._scored)
        sums, n = Sums.up_to_each(x, y, kept), kept.size
        window = max(n // _WINDOWS, min(2 * FEWEST, n - 1)) if window is None else window
        if (window := arguments.count("window", window, FEWEST)) >= n:
            raise ValueError(f"window must be under the {n:,} innovations, not {window:,}")
        r = sums.between(slice(-window), slice(window, None)).correlation()[0]
        whole = np.arctanh(sums.between(slice(1), slice(-1, None)).correlation().item())
        reach = running_band(n, window, float(self._found.inflation), alpha)
        band = {"low": np.tanh(whole - reach), "high": np.tanh(whole + reach)}
        return pd.DataFrame(
            {"statistic": r} | band, self._times[places[0, window // 2 :][: len(r)]]
        )

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, whose place in the batch is the index."""
        return frame_of(
            {name: getattr(self, name) for name in ("pvalue", "time", "before", "after", "n")}
        )

    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL, window: int | None = None) -> Any:
        """Draw the running correlation with its band and the split, or a map. Return the axes."""
        if np.ndim(self.pvalue) == 2:
            ax = axes_for(ax)
            draw_map(
                ax, self.after - self.before, adjusted(self._found.pvalue), alpha, "change in r"
            )
            return ax
        frame, ax = self.running(window, 1 - alpha), axes_for(ax)
        assert self._scored is not None
        window = int(self._scored.kept.sum()) - len(frame) + 1
        first, split, last = for_axis(self._times[[0, int(self._found.split), -1]])
        label = f"{100 * (1 - alpha):g}% of steady relations, in all windows"
        ax.axhspan(frame.low.iloc[0], frame.high.iloc[0], color="0.88", label=label)
        ax.plot(for_axis(frame.index), frame.statistic, label=f"r in windows of {window}")
        label = f"before and from {self.spoken_time()}: p = {self.pvalue:.2g}"
        steps = [self.before, self.before, self.after, self.after]
        ax.plot([first, split, split, last], steps, color="C3", linestyle="--", label=label)
        ax.set(ylabel="r of the innovations")
        legend_above(ax)
        return ax

    def _lines(self) -> Lines:
        lines = [("null hypothesis", "the correlation of the innovations is the same throughout")]
        lines += [line for line in describe(self._setting) if line[0] in ("removed", "lag")]
        if np.ndim(self.pvalue):
            lines += counts(self.pvalue)
        elif not np.isnan(self.pvalue):
            chance = ", but that may well be chance" * (
                self.pvalue >= USUAL_LEVEL and not self._named
            )
            lines += [
                ("p-value", spoken(self.pvalue) + ", allowing for the search" * (not self._named)),
                ("tested at" if self._named else "likeliest change", self.spoken_time() + chance),
                ("r", f"{self.before:.3f} before, {self.after:.3f} from then on"),
                ("n", f"{self.n:,}"),
            ]
        return lines + remarks(self.notes, self.cautions)

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return f"ChangeTestResult(shape={self.pvalue.shape})"
        sides = f"before={self.before:.3f}, after={self.after:.3f}"
        return f"ChangeTestResult(pvalue={self.pvalue:.3g}, time={self.time}, {sides})"
