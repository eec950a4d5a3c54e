"""The commands that answer questions about series: corr, pairs and critical."""

import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

import critcorr
from critcorr.cli import options as shared
from critcorr.cli.asked import Asked
from critcorr.cli.output import check_outputs, write_table
from critcorr.cli.terminal import in_flags, say, say_json, working
from critcorr.inputs import arguments
from critcorr.results.text import aligned, spoken
from critcorr.tabulated.methods import FROM_NUMBERS

if TYPE_CHECKING:  # The reader imports pandas, which `critical` and --help can do without.
    from critcorr.cli.reader.join import Files
    from critcorr.cli.report import Report


def read(paths: list[str], options: dict[str, Any]) -> "Files":
    """Read files by the reading options, which are taken out of `options`."""
    from critcorr.cli.reader.join import Files

    *own, other = shared.take_settings(options, len(paths))
    return Files(paths, own, other)


def _tables_in(folder: str | None) -> list[str]:
    return [str(path) for path in Path(folder).glob("*.parquet")] if folder else []


def _which(files: "Files") -> str:
    labels = [table.label for table in files.tables]
    return "x is {} and y is {}".format(*labels) if len(labels) == 2 else ""


def _show(report: "Report", as_json: bool, plot: str | None, verbose: bool) -> None:
    if plot:
        from critcorr.cli.plot import draw

        with working("drawing"):
            draw(report, plot)
    return say_json(report.fields()) if as_json else say(report.text(verbose))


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
        say(aligned(lines), err=True)
    if out:
        with working(f"writing {out}"):
            write_table(table, Path(out))
    if as_json:
        say(table.to_json(orient="records", indent=2, double_precision=15))
    elif out:
        say(
            f"Wrote {len(table):,} pairs to {out}. Of {len(frame):,} rows, each used at least "
            f"{table.n.min():,} and dropped at most {table.n_dropped.max():,}."
        )
    else:
        formats = dict.fromkeys(("pvalue", "pvalue_adjusted"), spoken)
        say(
            table.sort_values("pvalue").to_string(
                index=False, float_format="{:.4g}".format, formatters=formats
            )
        )


@cloup.command(
    "corr",
    aliases=["test"],
    epilog=shared.OWN_OPTIONS,
    short_help="Test two series, or all pairs of a file. The main command.",
)
@cloup.argument("file")
@cloup.argument("file2", required=False)
@shared.taking(
    f"x y lags scales slope change at window {shared.SERIES} {shared.QUESTION} "
    "alpha as_json plot out verbose"
)
def corr_command(
    file: str, file2: str | None, x: str | None, y: str | None, **options: Any
) -> None:
    """Test any two series, allowing for autocorrelation, trends, steps and cycles.

    The series are two columns of FILE, or FILE and FILE2 paired by time. If FILE has more and none
    is chosen, all pairs are tested. Files may be text, Excel, Parquet, Stata or NetCDF, also in gz
    or zip, up to 10,000,000 rows; - is standard input.

    \b
    Examples:
      critcorr corr data.csv --x rain --y yield --given enso
      critcorr corr soi.txt nino.txt --lags 12 --plot result.png
      critcorr corr gdp.csv jobs.csv --scales --plot scales.png
      critcorr corr nao.csv rain.csv --months DJF --change --plot change.png
      critcorr corr core1.txt core2.txt --align interpolate
      critcorr corr oil.csv euro.csv --method partial --json
      critcorr corr data.xlsx --out pairs.csv
    """
    paths = [file, *filter(None, [file2])]
    alpha = float(arguments.level("--alpha", options.pop("alpha")))
    shown = {name: options.pop(name) for name in ("as_json", "plot", "verbose")}
    asked = Asked.taken(options)
    out, given = options.pop("out"), options.pop("given")
    options["covariates"] = given
    check_outputs([*paths, *given, *_tables_in(options["tables"])], shown["plot"], out)
    asked.check(options)
    one = file2 or x or y or asked.anything or shown["plot"]
    if one and out:
        raise click.UsageError("--out is for all pairs of one file; for one pair, use --json")
    with working("reading"):
        files = read(paths, options)
        options["covariates"] = files.covariates(given) or None
    if out or not (one or len(files.free(files.tables[0])) <= 2):
        return _all_pairs(files, out, shown["verbose"], shown["as_json"], **options)
    with working("testing"):
        report = asked.report(*files.pair(x, y), alpha, options, files.notes, _which(files))
    return _show(report, **shown)


@cloup.command("pairs", short_help="Test all pairs of columns of a file.")
@cloup.argument("file")
@shared.taking(f"{shared.SERIES} out verbose")
def pairs_command(file: str, out: str | None, verbose: bool, **options: Any) -> None:
    """Test every pair of columns in FILE, adjusting for false discoveries.

    \b
    Examples:
      critcorr pairs data.csv
      critcorr pairs data.xlsx --trend ct --out pairs.parquet
    """
    check_outputs([file, *_tables_in(options["tables"])], None, out)
    with working("reading"):
        files = read([file], options)
    _all_pairs(files, out, verbose, **options)


@cloup.command("critical", short_help="Print a critical value of r.")
@shared.taking(
    "n r1 r2 estimator alpha method trend alternative tables",
    files=False,
    method=shared.methods("product", FROM_NUMBERS),
)
def critical_command(**options: Any) -> None:
    """Print the critical value of r, given the length and by default least-squares lag-1 slopes.

    \b
    Examples:
      critcorr critical --n 30 --r1 0.8 --r2 0.7
      critcorr critical --n 30 --r1 0.75 --r2 0.66 --estimator acf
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
    say(f"{value:.4g}")
