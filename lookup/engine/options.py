"""How to test: a method and its settings, checked against each other."""

from dataclasses import dataclass, replace

import numpy as np

from critcorr.inputs import arguments
from critcorr.messages import joined, option
from critcorr.series.bands import WHOLE, Band
from critcorr.series.residuals import seasonal_terms
from critcorr.series.serial import MOST_LAGS
from critcorr.tables.store import FITTED_TERMS, Folder
from critcorr.tabulated.methods import DEFAULT, FROM_SERIES, METHODS, checked_method

STATISTICS = ("pearson", "spearman")
_FEWEST_CYCLES = 3  # With two, each season's residuals are one number and its negative.
_FEWEST_WAVES = 2  # A few harmonics take far less than a mean for each season.


def method_for(method: str | None, tables: Folder) -> str:
    """Return the method of a call. A user's own tables are for the papers' tests alone."""
    if method is not None:
        return method
    return DEFAULT if tables is None else "surface"


def require_default(method: str, **given: object) -> None:
    """Refuse any of these options that is set, if the method is one that lacks them."""
    if method != DEFAULT and (name := next((k for k, v in given.items() if v), None)):
        raise ValueError(
            option(name)
            + " needs "
            + option("method", DEFAULT)
            + ": "
            + option("method", method)
            + " cannot honour it"
        )


@dataclass(frozen=True)
class Options:
    """The settings of a test on series. Creating one checks it."""

    trend: str = "c"
    period: float | None = None
    alternative: str = "two-sided"
    statistic: str = "pearson"
    prewhiten: bool = False
    band: Band = WHOLE
    method: str = DEFAULT
    order: int | None = None
    tables: Folder = None
    covariate_terms: int = 0

    def __post_init__(self) -> None:
        checked_method(self.method, self.trend, self.alternative)
        arguments.choice("statistic", self.statistic, STATISTICS)
        arguments.flag("prewhiten", self.prewhiten)
        if self.method not in FROM_SERIES:
            raise ValueError(
                f"method {self.method!r} needs the true coefficients: call critcorr.pvalue with "
                "them"
            )
        requested = {
            "statistic": self.ranks,
            "prewhiten": self.prewhiten,
            "band": self.band != WHOLE,
        }
        require_default(self.method, **requested)
        if self.period is not None:
            object.__setattr__(self, "period", arguments.period(self.period))
            if self.period % 1 and not self.tempered:
                raise ValueError(
                    option("period")
                    + f" must be a whole number for method {self.method!r}, not {self.period!r}; "
                    + option("method", DEFAULT)
                    + " takes any"
                )
            if self.trend == "n":
                raise ValueError(
                    option("period")
                    + " fits seasonal means, so it needs "
                    + option("trend", "c")
                    + " or "
                    + option("trend", "ct")
                )
        if self.order is not None:
            object.__setattr__(self, "order", arguments.count("order", self.order, 0))
            if self.method != "partial" or self.order > MOST_LAGS:
                raise ValueError(
                    option("order")
                    + " is for "
                    + option("method", "partial")
                    + f", up to {MOST_LAGS}"
                )

    @property
    def tempered(self) -> bool:
        """Whether it is the default test, and none of the papers'."""
        return self.method == DEFAULT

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
        return "innovations" if self.prewhiten or self.method == "partial" else "series"

    @property
    def shortest(self) -> int:
        """The fewest values that can be tested."""
        least = METHODS[self.method].shortest
        if self.order:
            least = max(least, 3 * self.order + 4)  # Three values a lag, and one degree left.
        if self.period and self.period % 1:
            least = max(least + 2 * seasonal_terms(self.period), int(_FEWEST_WAVES * self.period))
        elif self.period:
            least = int(max(least + 2 * self.period, _FEWEST_CYCLES * self.period))
        # Past a third of the values, the allowance for fitted terms no longer keeps the level.
        # A covariate has one slope inside a band, and one outside it.
        fitted = self.covariate_terms * (1 if self.band == WHOLE else 2)
        return max(least + fitted, 3 * fitted)

    def require_length(self, n: int) -> None:
        """Refuse series that are too short even when complete."""
        if n < (least := self.shortest + self.prewhiten):
            extra = {"period": self.period, "order": self.order, "prewhiten": self.prewhiten}
            given = joined("", (" with " + option(*item) for item in extra.items() if item[1]))
            test = "the test" if self.tempered else f"method {self.method!r}"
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
