"""The options of the papers' tests, which `method=` names, and what those tests refuse."""

from dataclasses import dataclass
from typing import Any

from critcorr import arguments
from critcorr.messages import option
from critcorr.options import DEFAULT, FROM_SERIES, Options
from critcorr.series.bands import WHOLE
from critcorr.series.serial import MOST_LAGS
from critcorr.tables.store import Folder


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


@dataclass(frozen=True, kw_only=True)
class NamedOptions(Options):
    """The keyword arguments of `pearsonr`, where it names a method."""

    order: int | None = None
    tables: Folder = None
    check: bool | None = None

    WARNS_OF_LINES = False  # The checks of the assumptions look for any trend.
    # These tests keep no copies of the series, and are so quick that parts of the usual size would
    # take a third as long again.
    PART_GROWTH = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method not in FROM_SERIES:
            raise ValueError(
                f"method {self.method!r} needs the true coefficients: call critcorr.pvalue with "
                "them"
            )
        require_default(
            self.method, statistic=self.ranks, prewhiten=self.prewhiten, band=self.band != WHOLE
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
        if self.period and self.period % 1:
            raise ValueError(
                option("period")
                + f" must be a whole number for method {self.method!r}, not {self.period!r}; "
                + option("method", DEFAULT)
                + " takes any"
            )

    @property
    def subject(self) -> str:
        return "innovations" if self.method == "partial" else "series"

    @property
    def _shortest_with_no_terms(self) -> int:
        # Each lag of "partial" costs three values, and one degree of freedom must be left.
        return max(super()._shortest_with_no_terms, 3 * self.order + 4 if self.order else 0)

    def _described(self) -> tuple[str, dict[str, object]]:
        return f"method {self.method!r}", {"period": self.period, "order": self.order}


def options_for(
    method: str | None, order: int | None, tables: Folder, check: bool | None, **others: Any
) -> Options:
    """Return the options of a call that may name a method: `NamedOptions` if it does."""
    method = method_for(method, tables)
    if method == DEFAULT and order is None:
        return Options(**others)
    return NamedOptions(method=method, order=order, tables=tables, check=check, **others)
