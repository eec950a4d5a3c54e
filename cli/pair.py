"""The question that `corr` asks of one pair: its flags, its calls and its JSON."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, get_type_hints

import click
import numpy as np

import critcorr
from critcorr.cli.options import Flags, check_slope, require_one_question
from critcorr.options import DEFAULT
from critcorr.questions.change import ChangeTestResult
from critcorr.questions.lags import LagTestResult
from critcorr.questions.scales import ScaleTestResult
from critcorr.questions.slope import LinregressResult
from critcorr.results.base import Result, coverage
from critcorr.results.correlation import PearsonRResult, ordinary_pvalue
from critcorr.tabulated.options import method_for, require_default

if TYPE_CHECKING:
    import pandas as pd

    from critcorr.diagnostics.diagnosis import Diagnosis

OF_PEARSONR = ("method", "order", "tables", "check")
_NOT_OF_PEARSONR = ("statistic", "prewhiten", "band", "align", "covariates")
_SHORTEST_DIAGNOSED = 8
_NOT_FOR_CHANGE = {
    "statistic": "pearson",
    "alternative": "two-sided",
    "prewhiten": False,
    "band": None,
}
_OF_LINE = ("slope", "intercept", "rvalue", "stderr", "fixed")
_RESULT_FIELDS = (
    *("statistic", "pvalue", "n", "n_dropped", "r1", "r2", "n_effective"),
    *("method", "trend", "alternative", "period", "order", "lag", "prewhiten"),
)


def without(options: Flags, *names: str) -> Flags:
    """Return the options but for some."""
    return {name: value for name, value in options.items() if name not in names}


def _tempered(result: PearsonRResult, alpha: float) -> dict[str, object] | None:
    """Return what the table was asked and what it answered, if the default test asked it."""
    if (look := result.tempered) is None or np.isnan(result.pvalue):
        return None
    names = "statistic", "n", "r1", "r2", "pvalue"
    numbers = {name: getattr(look, name).item() for name in names}
    return numbers | {"critical_value": float(look.critical_value(alpha))}


class Question(NamedTuple):
    """The flags that choose the question."""

    lag: int
    lags: int | Sequence[int] | None
    scales: bool
    slope: bool
    fixed: bool
    change: bool
    at: str | None
    window: int | None

    @classmethod
    def taken(cls, options: Flags) -> "Question":
        """Take them out of a command's options."""
        return cls(**{name: options.pop(name) for name in get_type_hints(cls)})

    @property
    def plain(self) -> bool:
        """Whether it is only the test of r, at one lag."""
        return self.lags is None and not any((self.scales, self.slope, self.change))

    def check(self, options: Flags) -> None:
        """Refuse flags that do not go together."""
        options["method"] = method_for(options["method"], options["tables"])
        given = self._asdict() | {"lags": self.lags is not None, "given": options["covariates"]}
        given |= {name: options[name] for name in ("prewhiten", "band", "align")}
        require_default(options["method"], **given, statistic=options["statistic"] != "pearson")
        if self.scales and (self.lags is not None or options["prewhiten"] or options["band"]):
            raise click.UsageError(
                "--scales tries the innovations and every band itself, at one --lag"
            )
        flags = {name: getattr(self, name) for name in ("scales", "slope", "change")}
        require_one_question(self.lag, lags=self.lags is not None, **flags)
        check_slope(self.slope, self.fixed, options["statistic"])
        if not self.change and (self.at is not None or self.window is not None):
            raise click.UsageError("--at and --window need --change")
        if self.change and (bad := [k for k, v in _NOT_FOR_CHANGE.items() if options[k] != v]):
            raise click.UsageError(
                f"--change tests the innovations, two-sided; leave out --{bad[0]}"
            )

    def answer(self, x: "pd.Series", y: "pd.Series", options: Flags) -> Result:
        """Return the result of the function that answers it."""
        if options["method"] != DEFAULT or options["order"] is not None:
            return critcorr.pearsonr(x, y, **without(options, *_NOT_OF_PEARSONR))
        but = partial(without, options, *OF_PEARSONR)
        if self.lags is not None:
            return critcorr.lag_test(x, y, self.lags, **but())
        if self.scales:
            return critcorr.scale_test(x, y, lag=self.lag, **but("prewhiten", "band"))
        if self.slope:
            return critcorr.linregress(x, y, fixed=self.fixed, lag=self.lag, **but("statistic"))
        if self.change:
            return critcorr.change_test(x, y, self.at, lag=self.lag, **but(*_NOT_FOR_CHANGE))
        return critcorr.corr_test(x, y, lag=self.lag, **but())

    def correlation(
        self, result: Result, x: "pd.Series", y: "pd.Series", options: Flags
    ) -> PearsonRResult:
        """Return the test of r that goes with a result: after a search, that at the best lag."""
        if isinstance(result, PearsonRResult):
            return result
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", critcorr.CritcorrWarning)  # The question has warned.
            lag = result.lag if isinstance(result, LagTestResult) else self.lag
            return critcorr.corr_test(x, y, lag=lag, **without(options, *OF_PEARSONR))

    def fields(self, result: Result, of_r: PearsonRResult, alpha: float) -> dict[str, object]:
        """Return the numbers of a result and of its `correlation`, under their Python names."""
        out = {name: np.asarray(getattr(of_r, name)).item() for name in _RESULT_FIELDS}
        out |= dict(zip(("start", "end", "n_unshared"), coverage(of_r), strict=True)) | {
            "pvalue": float(result.pvalue),
            "band": of_r.band,
            "alpha": alpha,
            "critical_value": float(of_r.critical_value(alpha)),
            "confidence_interval": [float(v) for v in of_r.confidence_interval(1 - alpha)],
            "tempered": _tempered(of_r, alpha),
            "plain_pvalue": ordinary_pvalue(of_r),
            "alignment": of_r.alignment and of_r.alignment._asdict(),
            "allowed_for": result.allowed_for,
        }
        if isinstance(result, LagTestResult):
            out["lags"] = result.to_frame().to_dict("records")
        if isinstance(result, ScaleTestResult):
            out["scales"] = result.to_frame(1 - alpha).to_dict("records")
        if isinstance(result, LinregressResult):
            out |= {k: getattr(result, k) for k in _OF_LINE}
            out["rvalue_interval"] = out["confidence_interval"]
            out["confidence_interval"] = list(result.confidence_interval(1 - alpha))
        if isinstance(result, ChangeTestResult):
            when = result.time if isinstance(result.time, int | float) else result.format_time()
            out |= {"time": when, "before": result.before, "after": result.after}
        return out


def diagnosis_of(x: "pd.Series", y: "pd.Series", n: int, options: Flags) -> "Diagnosis | None":
    """Return what the checks say of what a table test left in two series, if that is wanted."""
    wanted = options["method"] != DEFAULT if options["check"] is None else options["check"]
    if not wanted or n < _SHORTEST_DIAGNOSED:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", critcorr.AlignmentWarning)  # The test has told of it.
        trend = "ct" if options["trend"] == "ct" else "c"
        period = options["period"] if isinstance(options["period"], int) else None
        passed = {name: options[name] for name in ("months", "keep_sentinels")}
        return critcorr.diagnose(x, y, trend=trend, period=period, **passed)
