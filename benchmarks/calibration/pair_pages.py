"""docs/calibration.md and docs/calibration-searches.md, from the studies' rates."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import (
    crossed_studies,
    figure,
    pair_studies,
    scale_studies,
    search_studies,
    time_studies,
)
from benchmarks.calibration.layout import counted, grid, ranges
from critcorr.generate import markdown

Results = dict[str, pd.DataFrame]

BAND = (0.035, 0.07)  # What counts as exact at a nominal 5%.
_TOO_MANY, _LISTED = 0.1, 12  # A size that no sampling error explains; and how many are listed.
_POWERFUL = 0.1  # Below this a ratio of powers is mostly a ratio of sizes.


def _ours(frame: pd.DataFrame, level: float = 0.05, test: str = "corr_test") -> pd.DataFrame:
    return frame[(frame.test == test) & (frame.level == level)]


def _pair_ranges(results: Results) -> str:
    real, kinds = results["real_series"], results["by_process"]
    power = results["power"].query("level == 0.05 and shared == 'nothing'")
    both = power.pivot_table("rate", ["n", "rho", "correlation"], "test")
    both = both[both.surface > _POWERFUL]
    uneven, rain = results["uneven"], kinds.process == "mostly dry rain"
    different = uneven.design.str.startswith("different")
    shapes = results["shapes"].query("option not in ('power', 'short')")
    short = results["shapes"].query("option == 'short'")
    return ranges(
        [
            *(
                (f"Real series, {name}{at}", _ours(real[real.group == name], level).rate)
                for name in pair_studies.FAMILIES
                for at, level in (("", 0.05), (", at 1%", 0.01))
            ),
            ("AR(1)", _ours(results["ar1"]).rate),
            ("Other processes", _ours(kinds[~rain]).rate),
            ("Mostly dry rain", _ours(kinds[rain]).rate),
            ("Spearman", _ours(kinds, test="Spearman").rate),
            *(
                (f"Shapes and options, {name}", part.rate)
                for name, part in shapes.groupby("group", sort=False)
            ),
            (f"Shapes in {pair_studies.SHORT_LENGTH} values", short.rate),
            ("Options together", results["crossed"].rate),
            ("Power on AR(1), as a share of `surface`'s", both.corr_test / both.surface),
            ("Coverage, stationary AR(1)", results["coverage"].query("rho < 1").rate),
            ("Coverage, relations that differ by frequency", results["coverage_by_frequency"].rate),
            ("Different uneven times", uneven.rate[different]),
            ("The same uneven times", uneven.rate[~different]),
            ("A fifth missing", results["missing"].rate),
        ]
    )


def _scores(real: pd.DataFrame) -> str:
    rows = []
    for test, part in real.groupby("test", sort=False):
        cells = []
        for _, group in part.groupby("group", sort=False):
            rates = group.rate.round(3)
            counts = (rates <= BAND[1]).sum(), rates.between(*BAND).sum()
            cells += [f"{counts[0]}, {counts[1]} of {len(rates)}", f"{100 * rates.max():.1f}"]
        rows.append((test, *cells))
    each = "safe, exact", "worst"
    names = [f"{group}: {what}" for group in real.group.unique() for what in each]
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


def _crossed(cases: pd.DataFrame) -> list[str]:
    """Return the sizes of the cases that have each feature, and then the worst cases."""
    marks = {
        "Any": cases.rate >= 0,
        **{f"n = {n}": cases.n == n for n in crossed_studies.LENGTHS},
        **crossed_studies.features(cases),
        "Gaps": cases.gaps != "none",
    }
    groups = [
        (
            name,
            len(own := cases[which]),
            f"{100 * own.rate.median():.1f}",
            (own.rate > _TOO_MANY).sum(),
            f"{100 * own.power.median():.0f}",
        )
        for name, which in marks.items()
    ]
    worst = cases.nlargest(_LISTED, "rate")
    worst = worst.assign(size=[f"{100 * rate:.0f}" for rate in worst.rate])
    names = ["process", "n", "covariate", "gaps", "options", "size"]
    return [
        "Each case draws a process or a design shape, a length, a covariate, gaps and options at "
        "random (`benchmarks/calibration/crossed_studies.py`). Its size rests on "
        f"{counted(crossed_studies.PAIRS)}, which share their covariate and gaps. For power, half "
        "of x is added to y.",
        markdown.table(
            ["With", "Cases", "Median size", f"Over {100 * _TOO_MANY:.0f}", "Median power"], groups
        ),
        "The worst cases:",
        markdown.table(names, list(worst[names].itertuples(index=False))),
    ]


def _pairs_page(results: Results) -> list[str]:
    real, ar1, power = results["real_series"], results["ar1"], results["power"]
    ar1 = ar1.assign(level=[f"{100 * level:g}%" for level in ar1.level])
    power = power[power.level == 0.05]
    power = power.assign(column=power.test + ", " + power.correlation.astype(str))
    peer = results["beside_pyleoclim"]
    return [
        "# Calibration",
        "`make calibrate` writes this page, about `corr_test`, and "
        "[the one on time scales, lags and covariates](calibration-searches.md). "
        "[Fields](calibration-fields.md) and [the table tests](calibration-tables.md) have "
        "their own. *Size* is the share of unrelated pairs that a test "
        "rejects, and *power* the share of related ones. Rates are percentages, at a nominal 5% "
        "unless stated. SE is the sampling error near 5. No constant was set on these seeds.",
        _pair_ranges(results),
        "## Real series",
        "A pair is two windows of real records that share no time (`benchmarks/real.py`, which "
        "credits the data). A *case* is one family of records at one length, with "
        f"{counted(pair_studies.REAL_PAIRS)}. Windows recur between pairs, so a rate "
        "describes those "
        "records. The *design* and *further* families were at hand while the test was designed. "
        "Nothing was set on the *untouched* families.",
        "![Size on real series](figures/real-series.png)",
        "A case is *safe* up to 7, and *exact* from 3.5 to 7. The peers are "
        "`scipy.stats.pearsonr`, xskillscore's "
        "`pearson_r_eff_p_value`, and our own versions of phase randomisation (999 surrogates), "
        "the xDF variance, the modified Chelton method of Pyper and Peterman (1998), and "
        "prewhitening (SciPy's test of each series' autoregressive residuals), all in "
        "`benchmarks/peers.py`. `surface` is the best of the papers' tests.",
        _scores(real[real.level == 0.05]),
        "The last two columns are `corr_test` at smaller levels.",
        _with_small_levels(real, ["group", "family", "n"]),
        "## Simulated series",
        f"AR(1), by the two coefficients, with {counted(pair_studies.AR1_PAIRS)}:",
        grid(ar1, ["level", "n"], "rho", places=2),
        "Both series follow each process in `benchmarks/processes.py`, with "
        f"{counted(pair_studies.PROCESS_PAIRS)}. Spearman is `corr_test` on ranks.",
        _with_small_levels(results["by_process"], ["n", "process"]),
        "## Shapes and options",
        f"Both series have one shape, in {pair_studies.SHAPE_LENGTH} values and "
        f"{counted(pair_studies.SHAPE_PAIRS)}. Nothing was set on the *untouched* shapes. *trend* "
        'is `trend="ct"`, *period* is `period=12`, and *both, lag* is those with `lag=3`. '
        "*covariate* is a third such series with `period=12.5`, and *gaps* has 5% of x missing. "
        "*power* has 0.4 of y added to x, so it is no size. *short* is the default call on "
        f"{pair_studies.SHORT_LENGTH} values.",
        grid(results["shapes"], ["group", "shape"], "option"),
        "## Options together",
        *_crossed(results["crossed"]),
        "## Power",
        *_real_power(results),
        f"AR(1) pairs with a true correlation of 0.25 or 0.5, {pair_studies.POWER_STUDY_PAIRS:,} "
        f"of each ({pair_studies.SHORT_POWER_PAIRS:,} at n = {pair_studies.SHORT_LENGTH}). "
        f"Where they also share a season or a trend ({pair_studies.POWER_PAIRS:,}), "
        "`surface` is told to remove it, and `corr_test` is told nothing.",
        grid(power, ["shared", "n", "rho"], "column"),
        "## Confidence interval",
        "Coverage of the nominal 95% interval. For random walks the truth is the correlation of "
        "their steps.",
        grid(results["coverage"], ["n", "rho"], "correlation"),
        "Where slow and fast swings correlate differently (*slow* is AR(1) 0.9):",
        grid(results["coverage_by_frequency"], ["relation"], "n"),
        "## Uneven times and missing values",
        "AR(1) series in continuous time, seen at random times, with "
        f"{counted(time_studies.TIMINGS * time_studies.PAIRS_A_TIMING)}:",
        grid(results["uneven"], ["n", "rho"], "design"),
        f"With a fifth of x missing at random, {counted(time_studies.GAP_PAIRS)}:",
        grid(results["missing"], ["process"], "n"),
        "Beside Pyleoclim's `Series.correlation` with its defaults, on records of 120 and "
        "90 values "
        "at different times. It is slow, so there are only "
        f"{counted(time_studies.PYLEOCLIM_PAIRS)}.",
        markdown.table(
            ["Case", "Test", "Rejected", "Milliseconds a pair"],
            [
                (r.case, r.test, f"{100 * r.rate:.1f}", f"{1e3 * r.seconds:.0f}")
                for r in peer.itertuples()
            ],
        ),
    ]


def _search_ranges(results: Results) -> str:
    def rates(study: str, test: str, where: str = "rate >= 0") -> pd.Series:
        return results[study].query(where).query("test == @test").rate

    return ranges(
        [
            *(
                (f"{call}, {what}", rates(study, call))
                for call in scale_studies.CALLS
                for what, study in (("real series", "real_scales"), ("shapes", "shaped_scales"))
            ),
            ("Lags", rates("lags", "lag_test")),
            *(
                (
                    f"Lags, real series, {group}{how}",
                    rates("real_lags", test, f"group == '{group}'"),
                )
                for test, how in (("lag_test", ""), ("prewhiten=True", ", prewhitened"))
                for group in pair_studies.FAMILIES
            ),
            ("An unrelated covariate", rates("covariates", "corr_test", "case == 'unrelated'")),
            ("A covariate that drives both", rates("covariates", "corr_test", "case == 'driving'")),
            ("Covariates, real series", rates("real_covariates", "corr_test")),
        ]
    )


def _real_power(results: Results) -> list[str]:
    """Return each test's mean power beside its worst size, and then every case."""
    power, size = results["real_power"], results["real_series"].query("level == 0.05")
    size = pd.concat([size[size.group != "further"], results["real_scales"]])
    worst = size[size.test.isin(power.test)].groupby("test", sort=False).rate.max()
    means = power.groupby(["test", "group"], sort=False).rate.mean().reset_index()
    both = pd.concat(
        [
            means.assign(column="Mean power, " + means.group),
            worst.reset_index().assign(column="Worst size"),
        ]
    )
    return [
        f"Up to {scale_studies.WINDOWS} windows of real records that are known to be related. "
        "Windows overlap, so a rate describes those records. *Worst size* is over the design and "
        "untouched families above: power means little where it is far over 5.",
        grid(both, ["test"], "column"),
        grid(power, ["group", "pair", "n"], "test", places=0),
    ]


def _by_length(frame: pd.DataFrame, rows: list[str]) -> str:
    return grid(frame.assign(column=frame.test + ", " + frame.n.astype(str)), rows, "column")


def _searches_page(results: Results) -> list[str]:
    studies, covariates = search_studies, results["covariates"]
    reach = ", ".join(f"±{lag} at n = {n}" for n, lag in studies.REACH.items())
    error = results["lags"].query("test == 'lag_test'").error.median()
    return [
        "# Calibration of time scales, lags and covariates",
        "`make calibrate` writes this page. Rates are percentages at a nominal 5%, with the terms "
        "and the series of [Calibration](calibration.md). A number after a test's name is n. These "
        "studies are small, so one or two points may be sampling error.",
        _search_ranges(results),
        "## Prewhitening, bands and time scales",
        f"*band* is `band={scale_studies.BAND}`. A rate rests on {counted(scale_studies.PAIRS)}. "
        "[Power on real series](calibration.md#power) stands beside that of `corr_test`.",
        grid(results["real_scales"], ["group", "family", "n"], "test"),
        f"Series of {pair_studies.SHAPE_LENGTH} values with one shape, and 5% of x missing:",
        grid(results["shaped_scales"], ["group", "shape"], "test"),
        "## Lags",
        f"The lags tried are {reach}. *ccf bands* rejects if any of statsmodels' "
        "cross-correlations "
        "leaves its 95% band. *prewhitening* filters both series by the autoregression of x, and "
        f"applies Bonferroni's bound. One x serves {studies.IN_BATCH} pairs; the median SE of "
        f"`lag_test` is {100 * error:.1f}.",
        _by_length(results["lags"], ["process"]),
        f"On real series, our rates rest on {counted(studies.LAG_PAIRS[100])} with an x each, or "
        f"{counted(studies.LAG_PAIRS[300])} at n = 300, and the peers' on "
        f"{studies.REAL_BATCHES * studies.IN_BATCH}:",
        grid(results["real_lags"], ["group", "family", "n"], "test"),
        "The records of *{}* carry no dates, and are hardly longer than a window of {}. They seem "
        "to end in the same year, so that many of their pairs are related after all. Here are its "
        "rates again, and the mean correlation in hundredths, by how far apart the two windows "
        "then are:".format(*studies.ENDING_TOGETHER),
        grid(results["ending_together"], ["steps apart"], "test"),
        "Power at n = 100, when y follows x by 3 steps:",
        grid(results["lag_power"], ["rho", "correlation"], "test"),
        "How often the best lag is the true one:",
        grid(results["lag_power"], ["rho", "correlation"], "test", "found"),
        "## Covariates",
        "*ordinary* is the partial correlation with Student's test. The covariate follows the same "
        "process as the series, and is unrelated to them or is added to both. A rate rests on "
        f"{counted(2 * studies.BATCHES * studies.IN_BATCH)}, whose sharing of covariates adds "
        "to the SE.",
        _by_length(covariates[covariates.case != "related"], ["case", "process"]),
        "Power, at a partial correlation of 0.4:",
        _by_length(covariates[covariates.case == "related"], ["process"]),
        "Three unrelated windows of real records:",
        _by_length(results["real_covariates"], ["family"]),
    ]


def write_page(results: Results, docs: Path) -> str:
    """Write both pages and the figure, and return the ranges of their rates."""
    figure.draw(
        results["real_series"].query("level == 0.05"), BAND, docs / "figures/real-series.png"
    )
    for name, blocks in (("calibration", _pairs_page), ("calibration-searches", _searches_page)):
        (docs / f"{name}.md").write_text(markdown.page(*blocks(results)), encoding="utf-8")
    return f"{_pair_ranges(results)}\n\n{_search_ranges(results)}"
