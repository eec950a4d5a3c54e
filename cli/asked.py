"""The question that `corr` is asked about one pair, and the calls that answer it."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, get_type_hints

import click

import critcorr
from critcorr.cli.options import require_one_question, require_values
from critcorr.cli.reader.settings import Note
from critcorr.inputs.given import Request
from critcorr.methods.options import flip_options
from critcorr.running.copies import Resampling

if TYPE_CHECKING:
    from critcorr.cli.report import Report

_OF_TEST = ("statistic", "trend", "period", "alternative", "prewhiten", "band")
_NOT_FOR_CHANGE = {
    "statistic": "pearson",
    "alternative": "two-sided",
    "prewhiten": False,
    "band": None,
}


class Asked(NamedTuple):
    """The flags that choose the question."""

    lag: int
    lags: Any
    scales: bool
    slope: bool
    change: bool
    at: str | None
    window: int | None
    n_resamples: int  # These two change nothing, but older programs give them.
    rng: int | None

    @classmethod
    def taken(cls, options: dict[str, Any]) -> "Asked":
        """Take them out of a command's options."""
        return cls(**{name: options.pop(name) for name in get_type_hints(cls)})

    @property
    def anything(self) -> bool:
        """Whether more is asked than the plain test, which all pairs can get."""
        return self.lags is not None or any((self.lag, self.scales, self.slope, self.change))

    def check(self, options: dict[str, Any]) -> None:
        """Refuse flags that do not go together."""
        Resampling.checked(self.n_resamples, self.rng)
        if self.scales and (self.lags is not None or options["prewhiten"] or options["band"]):
            raise click.UsageError(
                "--scales tries the innovations and every band itself, at one --lag"
            )
        flags = {name: getattr(self, name) for name in ("scales", "slope", "change")}
        require_one_question(self.lag, lags=self.lags is not None, **flags)
        require_values(options["statistic"], self.slope)
        if not self.change and (self.at is not None or self.window is not None):
            raise click.UsageError("--at and --window need --change")
        if self.change and (own := [k for k, v in _NOT_FOR_CHANGE.items() if options[k] != v]):
            raise click.UsageError(
                f"--change tests the innovations, two-sided; leave out --{own[0]}"
            )

    def report(
        self, x: Any, y: Any, alpha: float, options: dict[str, Any], notes: list[Note], which: str
    ) -> "Report":
        """Run the test that is asked for, and `corr_test` beside it."""
        from critcorr.cli import tested
        from critcorr.cli.report import Report

        def run(test: Any, *without: str, **own: Any) -> tested.Outcome:
            taken = {name: value for name, value in options.items() if name not in without}
            return tested.run(partial(test, x, y, **taken, **own), which)

        lag, found = self.lag, {}
        if self.lags is not None:
            found["search"] = run(
                critcorr.lag_test, lags=self.lags, n_resamples=self.n_resamples, rng=self.rng
            )
            lag = found["search"].result.lag
        if self.scales:
            found["scales"] = run(critcorr.scale_test, "prewhiten", "band", lag=lag)
        if self.slope:
            found["slope"] = run(critcorr.linregress, "statistic", lag=lag)
        if self.change:
            found["change"] = run(critcorr.change_test, *_NOT_FOR_CHANGE, at=self.at, lag=lag)
        outcome = run(critcorr.corr_test, lag=lag)
        said = [text for each in (outcome, *found.values()) for text in each.warnings]
        settings = flip_options(*(options[name] for name in _OF_TEST))
        pairing = {name: options[name] for name in ("nan_policy", "align", "covariates", "months")}
        return Report(
            x,
            y,
            [str(each.name) for each in options["covariates"] or ()],
            settings,
            alpha,
            outcome._replace(warnings=list(dict.fromkeys(said))),
            tested.AsTested(x, y, Request(lag=lag, **pairing), settings),
            notes + outcome.notes,
            at=self.at,
            window=self.window,
            **{name: each.result for name, each in found.items()},
        )
