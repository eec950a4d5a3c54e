"""The question that `corr` is asked about one pair, and the calls that answer it."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, get_type_hints

import click

import critcorr
from critcorr.cli.options import require_one_question, require_values
from critcorr.cli.reader.settings import Note
from critcorr.engine.options import Options, method_for
from critcorr.inputs.given import Request
from critcorr.series.bands import Band
from critcorr.tabulated.methods import DEFAULT

if TYPE_CHECKING:
    from critcorr.cli.report import Report

_OF_OPTIONS = (
    "trend",
    "period",
    "alternative",
    "statistic",
    "prewhiten",
    "method",
    "order",
    "tables",
)
_OF_PEARSONR = ("method", "order", "tables", "check")
_NOT_OF_PEARSONR = ("statistic", "prewhiten", "band", "align", "covariates")
_SHORTEST_DIAGNOSED = 8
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
        options["method"] = method_for(options["method"], options["tables"])
        if options["method"] != DEFAULT:
            own = self._asdict() | {"lags": self.lags is not None, "given": options["covariates"]}
            own |= {name: options[name] for name in ("prewhiten", "band", "align")}
            own["statistic"] = options["statistic"] != "pearson"
            if flag := next((name for name, given in own.items() if given), None):
                raise click.UsageError(
                    f"--{flag} needs --method {DEFAULT}: "
                    f"--method {options['method']} cannot honour it"
                )
        if self.scales and (self.lags is not None or options["prewhiten"] or options["band"]):
            raise click.UsageError(
                "--scales tries the innovations and every band itself, at one --lag"
            )
        flags = {name: getattr(self, name) for name in ("scales", "slope", "change")}
        require_one_question(self.lag, lags=self.lags is not None, **flags)
        require_values(options["statistic"], self.slope)
        if not self.change and (self.at is not None or self.window is not None):
            raise click.UsageError("--at and --window need --change")
        if self.change and (bad := [k for k, v in _NOT_FOR_CHANGE.items() if options[k] != v]):
            raise click.UsageError(
                f"--change tests the innovations, two-sided; leave out --{bad[0]}"
            )

    def report(
        self, x: Any, y: Any, alpha: float, options: dict[str, Any], notes: list[Note], which: str
    ) -> "Report":
        """Run the test that is asked for, and `corr_test` beside it."""
        from critcorr.cli import tested
        from critcorr.cli.report import Report, diagnosis_of

        def run(test: Any, *without: str, **own: Any) -> tested.Outcome:
            without += _NOT_OF_PEARSONR if test is critcorr.pearsonr else _OF_PEARSONR
            taken = {name: value for name, value in options.items() if name not in without}
            return tested.run(partial(test, x, y, **taken, **own), which)

        lag, found, check = self.lag, {}, options["check"]
        settings = Options(
            **{k: options[k] for k in _OF_OPTIONS}, band=Band.checked(options["band"])
        )
        if self.lags is not None:
            found["search"] = run(critcorr.lag_test, lags=self.lags)
            lag = found["search"].result.lag
        if self.scales:
            found["scales"] = run(critcorr.scale_test, "prewhiten", "band", lag=lag)
        if self.slope:
            found["slope"] = run(critcorr.linregress, "statistic", lag=lag)
        if self.change:
            found["change"] = run(critcorr.change_test, *_NOT_FOR_CHANGE, at=self.at, lag=lag)
        outcome = run(critcorr.corr_test, lag=lag) if settings.tempered else run(critcorr.pearsonr)
        said = [text for each in (outcome, *found.values()) for text in each.warnings]
        wanted = check or (check is None and not settings.tempered)
        diagnosed = wanted and outcome.result.n >= _SHORTEST_DIAGNOSED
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
            diagnosis_of(x, y, settings, options["months"]) if diagnosed else None,
            at=self.at,
            window=self.window,
            **{name: each.result for name, each in found.items()},
        )
