"""`result.tempered`: the look that decided the default test, as the table was asked about it."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from critcorr import arguments
from critcorr.aliases import ArrayLike, Numbers
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.results.base import elementwise
from critcorr.results.text import Lines, format_pvalue, percent, stated_pvalue
from critcorr.tempering.null import Look, LooksNull

_APART = 1.005  # The ratio of two p-values that print differently.


def _deciding(alternative: str, r: np.ndarray, records: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(LooksNull(records).deciding_look(r, alternative))


def _pvalue(alternative: str, *look: np.ndarray) -> np.ndarray:
    return Look(*look).null.pvalue(look[0], alternative)


def _critical(alternative: str, alpha: np.ndarray, *look: np.ndarray) -> np.ndarray:
    return Look(*look).null.critical_value(alpha, alternative)


@dataclass(frozen=True, eq=False)
class TemperedLook:
    """What the `population` table was asked. For a batch the numbers are arrays, or DataArrays.

    Attributes
    ----------
    statistic
        r of the tempered series.
    n
        The length at which the table was read: the values, less what the fits and any bunching
        took.
    r1, r2
        The AR(1) coefficients that x and y were given.
    pvalue
        The table's answer. The test's own is up to twice as large, since the better of two looks
        was chosen. It is also never below the ordinary one, and is large if this r and the plain
        one differ in sign.

    Methods
    -------
    critical_value(alpha=0.05)
        The table's critical value.
    """

    statistic: Numbers
    n: Numbers
    r1: Numbers
    r2: Numbers
    _look: Look = field(repr=False)  # The same numbers, without labels.
    _plan: Plan = field(repr=False)

    @classmethod
    def of(cls, out: Outcome, plan: Plan) -> "TemperedLook":
        """Return the deciding look of each pair."""
        deciding = partial(_deciding, plan.options.alternative)
        types = (float, np.int64, float, float)
        look = Look(*elementwise(deciding, (out.statistic, out.null), *types))
        shown = {name: plan.labelled(name, values) for name, values in look._asdict().items()}
        return cls(**shown, _look=look, _plan=plan)

    @property
    def pvalue(self) -> Numbers:
        """The table's p-value for this look alone."""
        ask = partial(_pvalue, self._plan.options.alternative)
        return self._plan.labelled("pvalue", *elementwise(ask, self._look, float))

    def critical_value(self, alpha: ArrayLike = 0.05) -> Numbers:
        """Return the tempered r whose p-value in the table is `alpha`."""
        ask = partial(_critical, self._plan.options.alternative, arguments.level("alpha", alpha))
        return self._plan.labelled("critical_value", *elementwise(ask, self._look, float))


def tempered_lines(look: TemperedLook, r: float, p: float, ordinary: float, alpha: float) -> Lines:
    """Return the lines that lead from one pair's tempered r, through the table, to its p-value."""
    if np.isnan(p):
        return [("p-value", format_pvalue(p))]
    seen, n, r1, r2 = map(float, (look.statistic, look.n, look.r1, look.r2))
    by_table, critical = float(look.pvalue), float(look.critical_value(alpha))
    why = ", allowing for the choice of the better look" * (p > _APART * by_table)
    if by_table > _APART * p:
        why = ", as only the side of r counts"
    if seen * r < 0 and look._plan.options.alternative == "two-sided":
        why = ", as the tempered r has the other sign, and so is no evidence for r"
    if by_table < ordinary and p < _APART * ordinary:
        why = ", as it is never below the ordinary one"
    return [
        ("tempered r", f"{seen:.5f}, as of {n:,.0f} values with coefficients {r1:.3f}, {r2:.3f}"),
        ("its table", f"{percent(alpha)} critical value {critical:.3f}, {stated_pvalue(by_table)}"),
        ("p-value", format_pvalue(p) + why),
    ]
