"""The result of `field_test`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.results.base import Result, remarks
from critcorr.results.correlation import PearsonRResult
from critcorr.results.text import USUAL_LEVEL, Lines, describe
from critcorr.running.setting import Setting

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class FieldTestResult(Result):
    """The test of one index against a whole field.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that the index is unrelated to every cell.
    local : PearsonRResult
        `corr_test`'s map, with `statistic`, `pvalue` and the false discovery rate's
        `pvalue_adjusted`.
    pvalue_familywise : ndarray or DataArray
        Each cell's p-value allowing for the whole map. Calling cells significant below 0.05 gives
        a 5% chance of any false one. It is NaN for cells with no answer or no weight.
    significant_share : float
        The weighted share of cells whose own p-value is below 0.05.
    n_resamples, resolution
        The number of flipped copies, and the smallest p-value that they can give.
    allowed_for, notes, cautions : tuple of str
        As for `corr_test`.

    Methods
    -------
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        The counts as text; a row for each cell; the map.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> field_test(rng.normal(size=60), rng.normal(size=(60, 4, 5))).pvalue_familywise.shape
    (4, 5)
    """

    pvalue: float
    local: PearsonRResult
    pvalue_familywise: Any
    significant_share: float
    n_resamples: int
    _setting: Setting
    _notes: tuple[str, ...]

    @property
    def resolution(self) -> float:
        """The smallest p-value that the copies can give."""
        return 1 / (self.n_resamples + 1)

    @property
    def allowed_for(self) -> tuple[str, ...]:
        """What the cells' p-values allow for, in words."""
        return self.local.allowed_for

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know."""
        return *self._notes, *self.local.notes

    @property
    def cautions(self) -> tuple[str, ...]:
        """The text of every warning that the test raised."""
        return self.local.cautions

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each cell."""
        return self.local.to_frame().assign(pvalue_familywise=np.ravel(self.pvalue_familywise))

    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL) -> Any:
        """Draw the map of r, hatched at a false discovery rate of alpha. Return the axes."""
        return self.local.plot(ax, alpha)

    def _lines(self) -> Lines:
        local, searched = self.local, np.asarray(self.pvalue_familywise)
        return [
            *describe(self._setting),
            ("field p-value", f"{self.pvalue:.3g}"),
            ("cells", f"{np.count_nonzero(~np.isnan(searched)):,} tested, of {searched.size:,}"),
            ("n", f"up to {int(np.max(local.n)):,} times"),
            ("p < 0.05", f"{self.significant_share:.1%} of their area"),
            ("after FDR", f"{np.sum(np.asarray(local.pvalue_adjusted) < USUAL_LEVEL):,} cells"),
            ("family-wise", f"{np.sum(searched < USUAL_LEVEL):,} cells"),
            ("resolution", f"{self.resolution:.3g}, from {self.n_resamples:,} resamples"),
            ("allowed for", "; ".join(local.allowed_for)),
            *remarks(self.notes, self.cautions),
        ]

    def __repr__(self) -> str:
        return f"FieldTestResult(pvalue={self.pvalue:.3g}, shape={self.pvalue_familywise.shape})"
