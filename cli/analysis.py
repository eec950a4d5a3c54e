"""The commands that answer questions about series: corr, test, pairs and critical."""

import json
import re
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import critcorr
from critcorr.cli import options as shared
from critcorr.cli.output import check_output, write_pairs
from critcorr.cli.terminal import in_flags, working
from critcorr.inputs import arguments
from critcorr.inputs.given import Request
from critcorr.methods.options import Options, flip_options
from critcorr.results.text import aligned, spoken

if TYPE_CHECKING:  # The reader imports pandas, which `critical` and --help can do without.
    from critcorr.cli.reader.join import Files
    from critcorr.cli.report import Report

_TABLE_ENDINGS = (".csv", ".parquet")
_SHORTEST_DIAGNOSED = 8


def read(paths: list[str], options: dict[str, Any]) -> "Files":
    """Read files by the reading options, which are taken out of `options`."""
    from critcorr.cli.reader.join import Files

    return Files(paths, shared.take_settings(options, len(paths)))


def _which(files: "Files") -> str:
    labels = [table.label for table in files.tables]
    return "x is {} and y is {}".format(*labels) if len(labels) == 2 else ""


def _show(report: "Report", as_json: bool, plot: str | None, verbose: bool) -> None:
    if plot:
        from critcorr.cli.plot import draw

        with working("drawing"):
            draw(report, plot)
    click.echo(json.dumps(report.fields(), indent=2) if as_json else report.text(verbose))


def _all_pairs(
    files: "Files", out: str | None, verbose: bool, as_json: bool = False, **options: Any
) -> None:
    from critcorr.cli import tested
    from critcorr.cli.report import note_lines

    with working("reading"):
        frame = files.frame()
    with working(f"testing {frame.shape[1] * (frame.shape[1] - 1) // 2:,} pairs"):
        table, said, notes, _ = tested.run(partial(critcorr.pairwise, frame, **options))
    done = [("note", in_flags(text)) for text in table.attrs.values()]
    if lines := [
        *done,
        *note_lines(files.notes + notes, verbose),
        *(("warning", text) for text in said),
    ]:
        click.echo(aligned(lines), err=True)
    if out:
        with working(f"writing {out}"):
            write_pairs(table, Path(out))
    if as_json:
        click.echo(table.to_json(orient="records", indent=2, double_precision=15))
    elif out:
        click.echo(
            f"Wrote {len(table):,} pairs to {out}. Of {len(frame):,} rows, each used at least "
            f"{table.n.min():,} and dropped at most {table.n_dropped.max():,}."
        )
    else:
        formats = dict.fromkeys(("pvalue", "pvalue_adjusted"), spoken)
        click.echo(
            table.sort_values("pvalue").to_string(
                index=False, float_format="{:.4g}".format, formatters=formats
            )
        )


def _lags(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    if text is None or text.isdecimal():
        return text and int(text)
    if found := re.fullmatch(r"(-?\d+):(-?\d+)", text):
        return range(int(found[1]), int(found[2]) + 1)
    if re.fullmatch(r"-?\d+(,-?\d+)+", text):
        return [int(lag) for lag in text.split(",")]
    raise click.BadParameter(f"{text!r} is none of 12, 0:12 and 1,3,6")


@click.command("corr", epilog=shared.OWN_OPTIONS)
@shared.pair_options
@shared.flip_options
@click.option("--lags", callback=_lags, metavar="N", help="Search lags -N to N, or FIRST:LAST.")
@click.option("--scales", is_flag=True, help="Test at every time scale, and list the bands.")
@click.option("--out", "-o", metavar="FILE", help="Test all pairs, to a .csv or .parquet file.")
@shared.reading_options
def corr_command(
    file: str, file2: str | None, x: str | None, y: str | None, **options: Any
) -> None:
    """Test any two series, allowing for autocorrelation and shared trends, steps and cycles.

    The series are two columns of FILE, or FILE and FILE2 paired by time. If FILE has more and none
    is chosen, all pairs are tested. Files may be text, Excel, Parquet, Stata or NetCDF, also in gz
    or zip, up to 50 MB; - is standard input.

    \b
    Examples:
      critcorr corr data.csv --x rain --y yield --given enso
      critcorr corr soi.txt nino.txt --lags 12 --plot result.png
      critcorr corr gdp.csv jobs.csv --scales --plot scales.png
      critcorr corr core1.txt core2.txt --align interpolate
      critcorr corr data.xlsx --out pairs.csv
    """
    from critcorr.cli import tested
    from critcorr.cli.report import Report

    paths, alpha = (
        [file, *filter(None, [file2])],
        float(arguments.level("--alpha", options.pop("alpha"))),
    )
    shown = {name: options.pop(name) for name in ("as_json", "plot", "verbose")}
    out, lags, lag, given = (options.pop(name) for name in ("out", "lags", "lag", "given"))
    resampling = {name: options.pop(name) for name in ("n_resamples", "rng")}
    check_output("--plot", shown["plot"], [*paths, *given])
    check_output("--out", out, [*paths, *given], _TABLE_ENDINGS)
    if lag and lags is not None:
        raise click.UsageError("give --lag or --lags, not both")
    scales = options.pop("scales")
    if scales and (lags is not None or options["prewhiten"] or options["band"]):
        raise click.UsageError("--scales tries the innovations and every band itself, at one --lag")
    one = file2 or x or y or lag or lags is not None or scales or shown["plot"]
    if one and out:
        raise click.UsageError("--out is for all pairs of one file; for one pair, use --json")
    with working("reading"):
        files = read(paths, options)
        options["covariates"] = (covariates := files.covariates(given)) or None
    if out or not (one or len(files.free(files.tables[0])) <= 2):
        return _all_pairs(
            files, out, shown["verbose"], shown["as_json"], method="spectral", **options
        )

    a, b = files.pair(x, y)
    search = None
    if lags is not None:
        search = tested.run(
            partial(critcorr.lag_test, a, b, lags, **resampling, **options), _which(files)
        ).result
        lag = search.lag
    if scales:
        own = {name: value for name, value in options.items() if name not in ("prewhiten", "band")}
        with working("testing each time scale"):
            scales = tested.run(partial(critcorr.scale_test, a, b, lag=lag, **own), _which(files))
    with working("testing"):
        outcome = tested.run(partial(critcorr.corr_test, a, b, lag=lag, **options), _which(files))
        settings = flip_options(
            *(
                options[name]
                for name in ("statistic", "trend", "period", "alternative", "prewhiten", "band")
            )
        )
        request = Request(
            0,
            None,
            options["nan_policy"],
            options["align"],
            options["covariates"],
            lag,
            None,
            options["months"],
        )
        names, notes = [str(each.name) for each in covariates], files.notes + outcome.notes
        report = Report(
            a,
            b,
            names,
            settings,
            alpha,
            outcome,
            tested.AsTested(a, b, request, settings),
            notes,
            search=search,
            scales=scales.result if scales else None,
        )
    return _show(report, **shown)


@click.command("test", epilog=shared.OWN_OPTIONS)
@shared.pair_options
@shared.series_options
@click.option("--check/--no-check", default=True, help="Check the method's assumptions.")
@shared.reading_options
def test_command(
    file: str, file2: str | None, x: str | None, y: str | None, **options: Any
) -> None:
    """Test two AR(1) series or random walks by the tables. For other series, use corr.

    The series are two columns of FILE, or FILE and FILE2 paired by time.

    \b
    Examples:
      critcorr test data.csv --x rain --y yield --trend ct
      critcorr test oil.csv euro.csv --method partial --json
      critcorr test soi.txt nino.txt --period 12 --plot result.png
    """
    from critcorr.cli import tested
    from critcorr.cli.report import Report, diagnosis_of

    paths, alpha = (
        [file, *filter(None, [file2])],
        float(arguments.level("--alpha", options.pop("alpha"))),
    )
    shown = {name: options.pop(name) for name in ("as_json", "plot", "verbose")}
    check_output("--plot", shown["plot"], paths)
    with working("reading"):
        files = read(paths, options)
        a, b = files.pair(x, y)
    with working("testing"):
        outcome = tested.run(partial(critcorr.pearsonr, a, b, **options), _which(files))
        check, request = (
            options.pop("check"),
            Request(nan_policy=options.pop("nan_policy"), months=options.pop("months")),
        )
        settings = Options(**options)
        report = Report(
            a,
            b,
            [],
            settings,
            alpha,
            outcome,
            tested.AsTested(a, b, request, settings),
            files.notes + outcome.notes,
        )
        if check and outcome.result.n >= _SHORTEST_DIAGNOSED:
            report.diagnosis = diagnosis_of(a, b, settings, request.months)
    _show(report, **shown)


@click.command("pairs")
@click.argument("file")
@click.option("--out", "-o", metavar="FILE", help="Write a .csv or .parquet file.")
@shared.series_options
@click.option(
    "--check/--no-check",
    default=None,
    help="Check the method's assumptions for every pair, or for none. By default a sample is.",
)
@shared.verbose_option
@shared.reading_options
def pairs_command(file: str, out: str | None, verbose: bool, **options: Any) -> None:
    """Test every pair of columns in FILE by the tables, adjusting for false discoveries.

    \b
    Examples:
      critcorr pairs data.csv
      critcorr pairs data.xlsx --trend ct --check --out pairs.parquet
    """
    check_output("--out", out, [file], _TABLE_ENDINGS)
    with working("reading"):
        files = read([file], options)
    _all_pairs(files, out, verbose, **options)


@click.command("critical")
@click.option("--n", type=int, required=True, help="Length of the series.")
@click.option("--r1", type=float, required=True, help="Lag-1 autocorrelation of one series.")
@click.option("--r2", type=float, required=True, help="That of the other.")
@shared.alpha_option
@shared.method_options("product", lambda method: method.from_numbers)
def critical_command(**options: Any) -> None:
    """Print the critical value of r, given the length and the autocorrelations.

    \b
    Examples:
      critcorr critical --n 30 --r1 0.8 --r2 0.7
      critcorr critical --n 50 --r1 0.9 --r2 0.9 --method population --alpha 0.01
    """
    with warnings.catch_warnings():
        warnings.simplefilter("error", critcorr.NoAnswerWarning)
        try:
            value = critcorr.critical_value(**options)
        except critcorr.NoAnswerWarning as reason:
            raise ValueError(reason) from None
    if value != value:
        raise ValueError("--r1 and --r2 must be numbers, not NaN")
    click.echo(f"{value:.4g}")


COMMANDS = (corr_command, test_command, pairs_command, critical_command)
