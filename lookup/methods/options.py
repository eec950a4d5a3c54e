"""How to test: a method and its settings, checked against the method's record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.methods import METHODS
from critcorr.methods.flips.bands import WHOLE, Band
from critcorr.methods.nulls import BetaNull
from critcorr.methods.record import Law, Method
from critcorr.methods.spectral import SPECTRAL
from critcorr.series.residuals import seasonal_terms
from critcorr.series.serial import MOST_LAGS
from critcorr.tables.store import FITTED_TERMS, Folder

STATISTICS = ("pearson", "spearman")
_FEWEST_CYCLES = 3  # With two, each season's residuals are one number and its negative.
_FEWEST_WAVES = 2  # A few harmonics take far less than a mean for each season.


def checked_method(name: str, trend: str, alternative: str) -> Method:
    """Return a method's record, refusing an unknown word or a trend that the method lacks."""
    arguments.choice("method", name, METHODS)
    arguments.choice("trend", trend, FITTED_TERMS)
    arguments.choice("alternative", alternative, arguments.ALTERNATIVES)
    if trend not in METHODS[name].trends:
        others = ", ".join(other.name for other in METHODS.values() if trend in other.trends)
        raise ValueError(f"method {name!r} has no trend={trend!r}; these have it: {others}")
    return METHODS[name]


@dataclass(frozen=True)
class Options:
    """The settings of a test on series. Creating one checks it."""

    method: str = "surface"
    trend: str = "c"
    alternative: str = "two-sided"
    period: float | None = None
    order: int | None = None
    tables: Folder = None
    statistic: str = "pearson"
    covariate_terms: int = 0
    inverts: bool = False  # Whether the interval comes from inverting the test, as in corr_test.
    prewhiten: bool = False
    bands: tuple[Band, ...] = (WHOLE,)
    screens: bool = True  # Whether the first look scores the series for shapes.

    def __post_init__(self) -> None:
        record = checked_method(self.method, self.trend, self.alternative)
        arguments.choice("statistic", self.statistic, STATISTICS)
        if record.measure is None:
            raise ValueError(
                f"method {self.method!r} needs the true coefficients: call critcorr.pvalue with "
                "them"
            )
        if self.period is not None:
            object.__setattr__(self, "period", arguments.period(self.period))
            if self.period % 1 and not record.takes_fractions:
                raise ValueError(
                    f"period must be a whole number for method {self.method!r}, not "
                    f"{self.period!r}; critcorr.corr_test takes any"
                )
            if self.trend == "n":
                raise ValueError("period fits seasonal means, so it needs trend='c' or trend='ct'")
        arguments.flag("prewhiten", self.prewhiten)
        if self.order is not None:
            object.__setattr__(self, "order", arguments.count("order", self.order, 0))
            if not record.takes_order or self.order > MOST_LAGS:
                takers = " or ".join(repr(m.name) for m in METHODS.values() if m.takes_order)
                raise ValueError(f"order is for method={takers}, up to {MOST_LAGS}")

    @property
    def record(self) -> Method:
        """The method's record."""
        return METHODS[self.method]

    @property
    def subject(self) -> str:
        """What the null hypothesis calls unrelated."""
        return "innovations" if self.prewhiten else self.record.subject

    def key_counts(self, n: int) -> list[int]:
        """Return how many keys a pair of this length has in each band."""
        return [self.record.key_count(max(band.count_in(n), 1)) for band in self.bands]

    def law(self) -> Law:
        """Return the method's law of r, reading its table if it has one."""
        return self.record.law(self.trend, self.tables)

    @property
    def shortest(self) -> int:
        """The fewest values that can be tested."""
        least = self.record.shortest
        if self.order:
            least = max(least, 3 * self.order + 4)  # Three values a lag, and one degree left.
        if self.period and self.period % 1:
            least = max(least + 2 * seasonal_terms(self.period), int(_FEWEST_WAVES * self.period))
        elif self.period:
            least = int(max(least + 2 * self.period, _FEWEST_CYCLES * self.period))
        # Past a third of the values, the allowance for fitted terms no longer keeps the level.
        # A covariate has one slope inside a band, and one outside it.
        fitted = self.covariate_terms * (1 if self.bands == (WHOLE,) else 2)
        return max(least + fitted, 3 * fitted)

    def require_length(self, n: int) -> None:
        """Refuse series that are too short even when complete."""
        if n < (least := self.shortest + self.prewhiten):
            extra = {"period": self.period, "order": self.order, "prewhiten": self.prewhiten}
            given = "".join(f" with {name}={value}" for name, value in extra.items() if value)
            test = "the test" if self.inverts else f"method {self.method!r}"
            raise ValueError(f"{test}{given} needs at least {least} values; n is {n}")


def ordinary_null(options: Options, n: int) -> BetaNull:
    """Return the law of r for n independent values, less the terms, and in the options' band."""
    fitted = FITTED_TERMS[options.trend] + seasonal_terms(options.period) + options.covariate_terms
    (band,) = options.bands
    left = n - fitted if band == WHOLE else band.count_in(n) - options.covariate_terms
    return BetaNull(np.array(left - 1.0))


def flip_options(
    statistic: str,
    trend: str,
    period: float | None,
    alternative: str,
    prewhiten: bool = False,
    band: Any = None,
) -> Options:
    """Return the settings of `corr_test`, and of the tests that rest on it."""
    arguments.choice("trend", trend, SPECTRAL.trends)
    own: dict[str, Any] = {"statistic": statistic, "prewhiten": prewhiten, "inverts": True}
    return Options(SPECTRAL.name, trend, alternative, period, bands=(Band.checked(band),), **own)
