"""`Options`: what a user asks of a test, besides the series. The named methods are listed here."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from critcorr import arguments
from critcorr.aliases import Months
from critcorr.messages import joined, option
from critcorr.series.bands import WHOLE, Band
from critcorr.series.residuals import seasonal_terms
from critcorr.tables.store import FITTED_TERMS

DEFAULT = "spectral"  # The name of the default test, which reshapes the spectrum of each series.
STATISTICS = ("pearson", "spearman")
ALIGNS = ("mean", "interpolate")
NAN_POLICIES = ("propagate", "raise", "omit")
_FEWEST_CYCLES = 3  # With two, each season's residuals are one number and its negative.
_FEWEST_WAVES = 2  # A few harmonics take far less than a mean for each season.


class Method(NamedTuple):
    """What a test of r takes."""

    help: str  # One line, for the command line.
    trends: tuple[str, ...]
    shortest: int
    estimator: str = "end-weighted"  # Of r1 and r2.


METHODS = {
    DEFAULT: Method("any series: allows for memory, trends, cycles and events", ("c", "ct"), 8),
    "surface": Method(
        "a table by both autocorrelations; the most exact for AR(1) series and random walks",
        ("c", "ct"),
        8,
    ),
    "product": Method(
        "a table by the product of the autocorrelations (Nakamura et al. 1976)",
        ("c",),
        5,
        "least-squares",
    ),
    "population": Method(
        "a table by the true AR(1) coefficients, where they are known", ("n", "c"), 5
    ),
    "mcgregor": Method(
        "McGregor's approximate density, for comparison with the literature", ("n", "c"), 3, "acf"
    ),
    "bartlett": Method(
        "the usual effective sample size; too strict for persistent series", ("c",), 3, "acf"
    ),
    "partial": Method(
        "correlates what each series' own past does not predict (Quenouille 1949)",
        ("n", "c", "ct"),
        8,
    ),
}
FROM_SERIES = tuple(name for name in METHODS if name != "population")
FROM_NUMBERS = tuple(name for name in METHODS if name not in (DEFAULT, "partial"))


def checked_method(name: str, trend: str, alternative: str) -> Method:
    """Return a method's record, refusing an unknown word or a trend that the method lacks."""
    arguments.choice("method", name, METHODS)
    arguments.choice("trend", trend, FITTED_TERMS)
    arguments.choice("alternative", alternative, arguments.ALTERNATIVES)
    if trend not in METHODS[name].trends:
        others = ", ".join(other for other, method in METHODS.items() if trend in method.trends)
        raise ValueError(
            f"method {name!r} has no " + option("trend", trend) + f"; these have it: {others}"
        )
    return METHODS[name]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `corr_test`, which documents them. Creating one checks it."""

    # What is tested.
    method: str = DEFAULT
    alternative: str = "two-sided"
    statistic: str = "pearson"
    prewhiten: bool = False
    band: Band = WHOLE
    lag: int = 0
    # What is removed first. The plan of a test fills in how many columns its covariates take.
    trend: str = "c"
    period: float | None = None
    covariate_terms: int = 0
    # How the series are paired.
    align: str | None = None
    months: Months = None
    axis: int | None = 0
    dim: Hashable | None = None
    nan_policy: str = "omit"
    keep_sentinels: bool = False

    WARNS_OF_LINES: ClassVar[bool] = True  # Whether a series that is a line in time is looked for.
    PART_GROWTH: ClassVar[int] = 1  # A part of a large batch may be this many times the usual size.

    def __post_init__(self) -> None:
        checked_method(self.method, self.trend, self.alternative)
        arguments.choice("statistic", self.statistic, STATISTICS)
        arguments.choice("nan_policy", self.nan_policy, NAN_POLICIES)
        arguments.flag("prewhiten", self.prewhiten)
        arguments.flag("keep_sentinels", self.keep_sentinels)
        object.__setattr__(self, "lag", arguments.whole("lag", self.lag))
        if self.align is not None:
            arguments.choice("align", self.align, ALIGNS)
        if self.period is not None:
            object.__setattr__(self, "period", arguments.period(self.period))
            if self.trend == "n":
                raise ValueError(
                    option("period")
                    + " fits seasonal means, so it needs "
                    + option("trend", "c")
                    + " or "
                    + option("trend", "ct")
                )

    @property
    def ranks(self) -> bool:
        """Whether r is Spearman's."""
        return self.statistic == "spearman"

    @property
    def of_levels(self) -> bool:
        """Whether it is about the series as they are, and not their innovations or a band."""
        return not self.prewhiten and self.band == WHOLE

    @property
    def subject(self) -> str:
        """What the null hypothesis calls unrelated."""
        return "innovations" if self.prewhiten else "series"

    @property
    def _shortest_with_no_terms(self) -> int:
        return METHODS[self.method].shortest

    @property
    def shortest(self) -> int:
        """The fewest values that can be tested."""
        least = self._shortest_with_no_terms
        if self.period and self.period % 1:
            least = max(least + 2 * seasonal_terms(self.period), int(_FEWEST_WAVES * self.period))
        elif self.period:
            least = int(max(least + 2 * self.period, _FEWEST_CYCLES * self.period))
        # Past a third of the values, the allowance for fitted terms no longer keeps the level.
        # A covariate has one slope inside a band, and one outside it.
        fitted = self.covariate_terms * (1 if self.band == WHOLE else 2)
        return max(least + fitted, 3 * fitted)

    def _described(self) -> tuple[str, dict[str, object]]:
        """Return the test's name, and the options for which it needs more values."""
        return "the test", {"period": self.period, "prewhiten": self.prewhiten}

    def require_length(self, n: int) -> None:
        """Refuse series that are too short even when complete."""
        if n < (least := self.shortest + self.prewhiten):
            test, costly = self._described()
            given = joined("", (" with " + option(*item) for item in costly.items() if item[1]))
            raise ValueError(test + given + f" needs at least {least} values; n is {n}")

    def for_innovations(self) -> "Options":
        """Return those that measure r of innovations, from which the fit has taken the terms."""
        return replace(self, trend="c", period=None, covariate_terms=0)

    def ordinary_freedom(self, n: np.ndarray) -> np.ndarray:
        """Return the degrees of freedom of r for n independent values, less what was removed."""
        if self.band != WHOLE:
            return self.band.count_in(n) - self.covariate_terms - 1.0
        return (
            n - FITTED_TERMS[self.trend] - seasonal_terms(self.period) - self.covariate_terms - 1.0
        )
