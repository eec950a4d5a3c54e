"""docs/calibration.md and docs/calibration-searches.md, from the studies' rates."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import figure, pair_studies, search_studies, time_studies
from benchmarks.calibration.layout import grid
from critcorr.generate import markdown

Results = dict[str, pd.DataFrame]

BAND = (0.035, 0.07)  # What counts as right at a nominal 5%.
_POWERFUL = 0.1  # Below this a ratio of powers is mostly a ratio of sizes.


def _error(pairs: int) -> str:
    return f"{pairs:,} pairs (SE {100 * np.sqrt(0.05 * 0.95 / pairs):.1f})"


def _target(what: str, rates: pd.Series, low: float, high: float) -> tuple:
    wanted = f"{low:g} to {high:g}" if low else f"at most {high:g}"
    percent = (100 * rates).round(1)
    outside = (~percent.between(low, high)).sum()
    measured = f"{percent.min():.1f} to {percent.max():.1f}"
    wanted = f"at least {low:g}" if high == np.inf else wanted
    return what, wanted, measured, len(rates), f"**{outside}**" if outside else 0


def _targets(rows: list[tuple]) -> str:
    header = ["", "Target", "Measured", "Cases", "Outside"]
    return markdown.table(header, [_target(*row) for row in rows])


def _ours(frame: pd.DataFrame, level: float = 0.05, test: str = "corr_test") -> pd.DataFrame:
    return frame[(frame.test == test) & (frame.level == level)]


def _pair_targets(results: Results) -> str:
    real, kinds = results["real_series"], results["by_process"]
    power = results["power"].query("level == 0.05 and shared == 'nothing'")
    both = power.pivot_table("rate", ["n", "rho", "correlation"], "test")
    both = both[both.surface > _POWERFUL]
    uneven, rain = results["uneven"], kinds.process == "mostly dry rain"
    different = uneven.design.str.startswith("different")
    return _targets(
        [
            *(
                (f"Real series, {name}{at}", _ours(real[real.group == name], level).rate, *limits)
                for name in pair_studies.FAMILIES
                for at, level, limits in (("", 0.05, (3.5, 7)), (", at 1%", 0.01, (0, 2.5)))
            ),
            ("AR(1)", _ours(results["ar1"]).rate, 4.2, 5.8),
            ("Other processes", _ours(kinds[~rain]).rate, 3.5, 7),
            ("Mostly dry rain", _ours(kinds[rain]).rate, 3.5, 7),
            ("Spearman", _ours(kinds, test="Spearman").rate, 0, 8),
            (
                "Power on AR(1), as a share of `surface`'s",
                both.corr_test / both.surface,
                95,
                np.inf,
            ),
            ("Coverage, stationary series", results["coverage"].query("rho < 1").rate, 93, 97),
            ("Different uneven times", uneven.rate[different], 4, 6.5),
            ("The same uneven times", uneven.rate[~different], 3, 7.5),
            ("A fifth missing", results["missing"].rate, 3, 7.5),
        ]
    )


def _scores(real: pd.DataFrame) -> str:
    rows = []
    for test, part in real.groupby("test", sort=False):
        cells = []
        for _, group in part.groupby("group", sort=False):
            rates = group.rate.round(3)
            cells += [f"{rates.between(*BAND).sum()} of {len(rates)}", f"{100 * rates.max():.1f}"]
        rows.append((test, *cells))
    names = [f"{group}: {what}" for group in real.group.unique() for what in ("right", "worst")]
    return markdown.table(["Test", *names], rows)


def _with_small_levels(frame: pd.DataFrame, rows: list[str]) -> str:
    """Return every test at 5%, then `corr_test` at the smaller levels."""
    smaller = [
        _ours(frame, level).assign(test=f"at {100 * level:g}%") for level in pair_studies.LEVELS[1:]
    ]
    usual = frame[frame.level == 0.05].sort_values(
        "test", key=lambda t: t == "corr_test", kind="stable"
    )
    return grid(pd.concat([usual, *smaller]), rows, "test")


def _pairs_page(results: Results) -> list[str]:
    real, ar1, power = results["real_series"], results["ar1"], results["power"]
    ar1 = ar1.assign(level=[f"{100 * level:g}%" for level in ar1.level])
    power = power[power.level == 0.05]
    power = power.assign(column=power.test + ", " + power.correlation.astype(str))
    peer = results["beside_pyleoclim"]
    return [
        "# Calibration",
        "`make calibrate` writes this page, about `corr_test`, and "
        "[the one on lags, covariates and fields](calibration-searches.md). The table tests have "
        "[their own](calibration-tables.md). *Size* is the share of unrelated pairs that a test "
        "rejects, and *power* the share of related ones. Rates are percentages, at a nominal 5% "
        "unless stated. SE is the sampling error near 5. No constant was set on these seeds.",
        _pair_targets(results),
        "## Real series",
        "A pair is two windows of real records that share no time (`benchmarks/real.py`, which "
        "credits the data). A *case* is one family of records at one length, with "
        f"{_error(pair_studies.REAL_PAIRS)}. Windows recur between pairs, so a rate "
        "describes those "
        "records. The test's constants were set on the *design* families. The *further* families "
        "were tried once, which led to one change. Nothing was set on the *untouched* families.",
        "![Size on real series](figures/real-series.png)",
        "A case is *right* from 3.5 to 7. The peers are `scipy.stats.pearsonr`, xskillscore's "
        "`pearson_r_eff_p_value`, and our own versions of phase randomisation (999 surrogates) and "
        "of the xDF variance, in `benchmarks/peers.py`. `surface` is the default of `pearsonr`.",
        _scores(real[real.level == 0.05]),
        "The last two columns are `corr_test` at smaller levels.",
        _with_small_levels(real, ["group", "family", "n"]),
        "## Simulated series",
        f"AR(1), by the two coefficients, with {_error(pair_studies.AR1_PAIRS)}:",
        grid(ar1, ["level", "n"], "rho", places=2),
        "Both series follow each process in `benchmarks/processes.py`, with "
        f"{_error(pair_studies.PROCESS_PAIRS)}. Spearman is `corr_test` on ranks.",
        _with_small_levels(results["by_process"], ["n", "process"]),
        "## Power",
        f"AR(1) pairs with a true correlation of 0.25 or 0.5, {pair_studies.POWER_PAIRS:,} "
        "of each. "
        "Where they also share a season or a trend, `surface` is told to remove it, and "
        "`corr_test` "
        "is told nothing.",
        grid(power, ["shared", "n", "rho"], "column"),
        "## Confidence interval",
        "Coverage of the nominal 95% interval. For random walks the truth is the correlation of "
        "their steps.",
        grid(results["coverage"], ["n", "rho"], "correlation"),
        "## Uneven times and missing values",
        "AR(1) series in continuous time, seen at random times, with "
        f"{_error(time_studies.TIMINGS * time_studies.PAIRS_A_TIMING)}:",
        grid(results["uneven"], ["n", "rho"], "design"),
        f"With a fifth of x missing at random, {_error(time_studies.GAP_PAIRS)}:",
        grid(results["missing"], ["process"], "n"),
        "Beside Pyleoclim's `Series.correlation` with its defaults, on records of 120 and "
        "90 values "
        "at different times. It is slow, so there are only "
        f"{_error(time_studies.PYLEOCLIM_PAIRS)}.",
        markdown.table(
            ["Case", "Test", "Rejected", "Milliseconds a pair"],
            [
                (r.case, r.test, f"{100 * r.rate:.1f}", f"{1e3 * r.seconds:.0f}")
                for r in peer.itertuples()
            ],
        ),
        "## The warnings of `pearsonr`",
        "How often a single unrelated pair is warned of, and how often it is rejected with no "
        f"warning, in {pair_studies.SINGLE_PAIRS:,} pairs:",
        grid(results["warned"], ["process"], "what"),
    ]


def _search_targets(results: Results) -> str:
    def rates(study: str, test: str, where: str = "n > 0") -> pd.Series:
        return results[study].query(where).query("test == @test").rate

    return _targets(
        [
            ("Lags", rates("lags", "lag_test"), 3.5, 7),
            ("Lags, real series", rates("real_lags", "lag_test"), 0, 9),
            (
                "An unrelated covariate",
                rates("covariates", "corr_test", "case == 'unrelated'"),
                3.5,
                7,
            ),
            (
                "A covariate that drives both",
                rates("covariates", "corr_test", "case == 'driving'"),
                3.5,
                7,
            ),
            ("Covariates, real series", rates("real_covariates", "corr_test"), 0, 9),
            ("A whole field", rates("fields", "field", "process != 'power'"), 3.5, 7),
            ("Its best cell", rates("fields", "family-wise", "process != 'power'"), 3.5, 7),
        ]
    )


def _by_length(frame: pd.DataFrame, rows: list[str]) -> str:
    return grid(frame.assign(column=frame.test + ", " + frame.n.astype(str)), rows, "column")


def _searches_page(results: Results) -> list[str]:
    studies, covariates = search_studies, results["covariates"]
    reach = ", ".join(f"±{lag} at n = {n}" for n, lag in studies.REACH.items())
    errors = [
        results[name].query("test == 'lag_test'").error.median() for name in ("lags", "real_lags")
    ]
    return [
        "# Calibration of lags, covariates and fields",
        "`make calibrate` writes this page. Rates are percentages at a nominal 5%, with the terms "
        "and the series of [Calibration](calibration.md). A number after a test's name is n. These "
        "studies are small, so a miss of about one point may be sampling error. Larger ones "
        "are not.",
        _search_targets(results),
        "## Lags",
        f"The lags tried are {reach}. *ccf bands* rejects if any of statsmodels' "
        "cross-correlations "
        "leaves its 95% band. *prewhitening* filters both series by the autoregression of x, and "
        f"applies Bonferroni's bound. One x serves {studies.IN_BATCH} pairs; the median SE of "
        f"`lag_test` is {100 * errors[0]:.1f} on simulated and {100 * errors[1]:.1f} on "
        "real series.",
        _by_length(results["lags"], ["process"]),
        grid(results["real_lags"], ["family", "n"], "test"),
        "Power at n = 100, when y follows x by 3 steps:",
        grid(results["lag_power"], ["rho", "correlation"], "test"),
        "How often the best lag is the true one:",
        grid(results["lag_power"], ["rho", "correlation"], "test", "found"),
        "## Covariates",
        "*ordinary* is the partial correlation with Student's test. The covariate follows the same "
        "process as the series, and is unrelated to them or is added to both. A rate rests on "
        f"{_error(2 * studies.BATCHES * studies.IN_BATCH)}, whose sharing of covariates adds "
        "to the SE.",
        _by_length(covariates[covariates.case != "related"], ["case", "process"]),
        "Power, at a partial correlation of 0.4:",
        _by_length(covariates[covariates.case == "related"], ["process"]),
        "Three unrelated windows of real records:",
        _by_length(results["real_covariates"], ["family"]),
        "## Fields",
        f"An index against {studies.CELLS} correlated cells, in "
        f"{_error(studies.FIELDS).replace('pairs', 'fields')}. *field* is `pvalue`. The others "
        "reject if any cell does: by `pvalue_familywise`, by `local.pvalue_adjusted` (FDR), "
        "or by its "
        "own p-value. In the row *power* a fifth of the cells follow the index.",
        _by_length(results["fields"], ["process"]),
    ]


def write_page(results: Results, docs: Path) -> str:
    """Write both pages and the figure, and return the tables of targets."""
    figure.draw(
        results["real_series"].query("level == 0.05"), BAND, docs / "figures/real-series.png"
    )
    for name, blocks in (("calibration", _pairs_page), ("calibration-searches", _searches_page)):
        (docs / f"{name}.md").write_text(markdown.page(*blocks(results)), encoding="utf-8")
    return f"{_pair_targets(results)}\n\n{_search_targets(results)}"
