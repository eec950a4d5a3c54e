"""docs/validation/pairs.md and docs/validation/searches.md, from the studies' rates."""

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
from benchmarks.calibration.layout import by_test, counted, grid, labelled, powers, ranges
from critcorr.generate import markdown

Results = dict[str, pd.DataFrame]

BAND = (0.035, 0.07)  # What counts as exact at a nominal 5%.
_TOO_MANY, _LISTED = 0.1, 3  # A size that no sampling error explains; and how many are listed.


def _ours(frame: pd.DataFrame, level: float = 0.05, test: str = "corr_test") -> pd.DataFrame:
    return frame[(frame.test == test) & (frame.level == level)]


def _sizes(results: Results) -> str:
    real, kinds, uneven = results["real_series"], results["by_process"], results["uneven"]
    rain, different = kinds.process == "mostly dry rain", uneven.design.str.startswith("different")
    shapes = results["shapes"].query("option not in ('power', 'short')")
    each = [
        *(
            (f"Real series, {name}{at}", _ours(real[real.group == name], level))
            for name in pair_studies.FAMILIES
            for at, level in (("", 0.05), (", at 1%", 0.01))
        ),
        ("AR(1)", _ours(results["ar1"])),
        ("AR(1), 20 values", _ours(results["ar1"].query("n == 20"))),
        ("AR(1), at 0.1%", _ours(results["ar1"], 0.001)),
        ("Other processes", _ours(kinds[~rain])),
        ("Mostly dry rain", _ours(kinds[rain])),
        ("Spearman", _ours(kinds, test="Spearman")),
        *((f"Shapes and options, {name}", own) for name, own in shapes.groupby("group")),
        (
            f"Shapes in {pair_studies.SHORT_LENGTH} values",
            results["shapes"].query("option == 'short'"),
        ),
        ("Options together", results["crossed"]),
        ("Different uneven times", uneven[different]),
        ("The same uneven times", uneven[~different]),
        ("A fifth missing", results["missing"]),
    ]
    return ranges([(what, labelled(own)) for what, own in each])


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


def _real_power(results: Results) -> str:
    """Return each test's mean power beside its worst size."""
    power, size = results["real_power"], results["real_series"].query("level == 0.05")
    size = pd.concat([size[size.group != "further"], results["real_scales"]])
    worst = size[size.test.isin(power.test)].groupby("test", sort=False).rate.max()
    means = power.groupby(["test", "group"], sort=False).rate.mean().reset_index()
    both = [
        means.assign(column="Mean power, " + means.group),
        worst.reset_index().assign(column="Worst size"),
    ]
    return grid(pd.concat(both), ["test"], "column")


def _pairs_page(results: Results) -> list[str]:
    real, peer = results["real_series"].query("level == 0.05"), results["beside_pyleoclim"]
    power, crossed = results["power"].query("level == 0.05"), results["crossed"]
    shapes = results["shapes"].query("option in ('default', 'short', 'power')")
    worst = labelled(_ours(real)).nlargest(_LISTED)
    return [
        "# Pairs",
        "`make calibrate` writes this page, about `corr_test`. *Size* is the share of unrelated "
        "pairs that a test rejects, and *power* the share of related ones. Rates are percentages, "
        "at a nominal 5% unless stated. SE is the sampling error near 5. No constant was set on "
        "these seeds. The rates of every case are written to `build/calibration` as Parquet.",
        "## Size",
        _sizes(results),
        f"AR(1) rests on {counted(pair_studies.AR1_PAIRS)} and the other processes of "
        f"`benchmarks/processes.py` on {counted(pair_studies.PROCESS_PAIRS)}. *Options together* "
        "draws a process or a shape, a length, a covariate, gaps and options at random, with "
        f"{counted(crossed_studies.PAIRS)}. Of those {len(crossed)} cases, "
        f"{(crossed.rate > _TOO_MANY).sum()} are over {100 * _TOO_MANY:.0f}. *Uneven times* are "
        "AR(1) series in continuous time, seen at random times, with "
        f"{counted(time_studies.TIMINGS * time_studies.PAIRS_A_TIMING)}.",
        "## Real series",
        "A pair is two windows of real records that share no time (`benchmarks/real.py`, which "
        "credits the data). A *case* is one family of records at one length, with "
        f"{counted(pair_studies.REAL_PAIRS)}. Windows recur between pairs, so a rate describes "
        "those records. The *design* and *further* families were at hand while the test was "
        "designed. Nothing was set on the *untouched* families.",
        "![Size on real series](figures/real-series.png)",
        "A case is *safe* up to 7, and *exact* from 3.5 to 7. The peers are "
        "`scipy.stats.pearsonr`, xskillscore's `pearson_r_eff_p_value`, and our own versions of "
        "phase randomisation (999 surrogates), the xDF variance, the modified Chelton method of "
        "Pyper and Peterman (1998), and prewhitening (SciPy's test of each series' autoregressive "
        "residuals), all in `benchmarks/peers.py`. `surface` is the best of the papers' tests.",
        _scores(real),
        f"Over all {len(_ours(real))} cases the median size of `corr_test` is "
        f"{100 * _ours(real).rate.median():.1f}. The largest are "
        + "; ".join(f"{100 * rate:.1f} for {case}" for case, rate in worst.items())
        + ".",
        "## Shapes and options",
        f"Both series have one shape, in {pair_studies.SHAPE_LENGTH} values and "
        f"{counted(pair_studies.SHAPE_PAIRS)}. Nothing was set on the *untouched* shapes. *short* "
        f"has {pair_studies.SHORT_LENGTH} values. *power* has 0.4 of y added to x, so it is no "
        "size. The first table also has them with `trend`, `period=12`, a lag, ranks, a covariate, "
        "gaps and a one-sided test.",
        grid(shapes, ["group", "shape"], "option"),
        "## Power",
        f"Up to {scale_studies.WINDOWS} windows of real records that are known to be related. "
        "Windows overlap, so a rate describes those records. *Worst size* is over the design and "
        "untouched families above: power means little where it is far over 5.",
        _real_power(results),
        "AR(1) pairs of 50 to 300 values, with a true correlation of 0.25 or 0.5. Where they also "
        "share a season or a trend, `surface` is told to remove it, and `corr_test` is told "
        "nothing.",
        powers(
            [
                row
                for name, own in power.groupby("shared")
                for row in by_test(own, f", sharing {name}")
            ]
        ),
        "## Confidence interval",
        "Coverage of the nominal 95% interval. For random walks the truth is the correlation of "
        "their steps.",
        ranges(
            [
                ("Stationary AR(1)", labelled(results["coverage"].query("rho < 1"))),
                ("Random walks", labelled(results["coverage"].query("rho == 1"))),
            ],
            coverage=True,
        ),
        "Where slow and fast swings correlate differently (*slow* is AR(1) 0.9):",
        grid(results["coverage_by_frequency"], ["relation"], "n"),
        "## Beside Pyleoclim",
        "Its `Series.correlation` with its defaults, on records of 120 and 90 values at different "
        f"times. It is slow, so there are only {counted(time_studies.PYLEOCLIM_PAIRS)}.",
        grid(peer, ["case"], "test"),
    ]


def _searches_page(results: Results) -> list[str]:
    studies, covariates = search_studies, dict(list(results["covariates"].groupby("case")))
    reach = ", ".join(f"±{lag} at n = {n}" for n, lag in studies.REACH.items())
    lag_power = results["lag_power"]
    return [
        "# Time scales, lags and covariates",
        "`make calibrate` writes this page. Rates are percentages at a nominal 5%, with the terms "
        "and the series of [Pairs](pairs.md). These studies are small, so one or two points may be "
        "sampling error.",
        "## Prewhitening, bands and time scales",
        f"*band* is `band={scale_studies.BAND}`. A size rests on {counted(scale_studies.PAIRS)}. "
        f"Series with a shape have {pair_studies.SHAPE_LENGTH} values, and 5% of x is missing. "
        "[Power on real series](pairs.md#power) stands beside that of `corr_test`.",
        ranges(
            [
                *by_test(results["real_scales"], ", real"),
                *by_test(results["shaped_scales"], ", shapes"),
            ]
        ),
        "## Lags",
        f"The lags tried are {reach}. *ccf bands* rejects if any of statsmodels' "
        "cross-correlations leaves its 95% band. *prewhitening* filters both series by the "
        "autoregression of x, and applies Bonferroni's bound. On real series our sizes rest on "
        f"{counted(studies.LAG_PAIRS[100])}, or {counted(studies.LAG_PAIRS[300])} at n = 300, and "
        f"the peers' on {studies.REAL_BATCHES * studies.IN_BATCH}.",
        ranges(
            [*by_test(results["lags"], ", simulated"), *by_test(results["real_lags"], ", real")]
        ),
        "The records of *{}* carry no dates, and are hardly longer than a window of {}. They seem "
        "to end in the same year, so that many of their pairs are related after all. Here are its "
        "rates, and the mean correlation in hundredths, by how far apart the two windows then "
        "are:".format(*studies.ENDING_TOGETHER),
        grid(results["ending_together"], ["steps apart"], "test"),
        "Power at n = 100, when y follows x by 3 steps, and how often the best lag is the true "
        "one:",
        powers(
            [*by_test(lag_power), *by_test(lag_power.assign(rate=lag_power.found), ", true lag")]
        ),
        "## Covariates",
        "*ordinary* is the partial correlation with Student's test. The covariate follows the same "
        "process as the series, and is unrelated to them or drives both. A size rests on "
        f"{counted(2 * studies.BATCHES * studies.IN_BATCH)}, whose sharing of covariates adds "
        "to the SE. *Real* is three unrelated windows.",
        ranges(
            [
                *by_test(covariates["unrelated"], ", unrelated"),
                *by_test(covariates["driving"], ", driving"),
                *by_test(results["real_covariates"], ", real"),
            ]
        ),
        "Power, at a partial correlation of 0.4:",
        powers(by_test(covariates["related"])),
    ]


def write_page(results: Results, docs: Path) -> str:
    """Write both pages and the figure, and return the sizes of `corr_test`."""
    figure.draw(
        results["real_series"].query("level == 0.05"), BAND, docs / "figures/real-series.png"
    )
    for name, blocks in (("pairs", _pairs_page), ("searches", _searches_page)):
        (docs / f"{name}.md").write_text(markdown.page(*blocks(results)), encoding="utf-8")
    return _sizes(results)
