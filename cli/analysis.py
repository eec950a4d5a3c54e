"""The commands that answer questions: test, pairs and critical."""

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import critcorr
from critcorr.cli import options as shared
from critcorr.inputs import arguments

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r")


def _refuse_to_overwrite(output: str | None, inputs: list[str]) -> None:
    if output and any(Path(output).resolve() == Path(path).resolve() for path in inputs):
        raise click.UsageError(f"{output} is an input file; write to another")


@click.command("test")
@click.argument("file")
@click.argument("file2", required=False)
@click.option("--x", metavar="COL", help="First series, by name or by column number.")
@click.option("--y", metavar="COL", help="Second series; of FILE2 if there is one.")
@shared.alpha_option
@shared.series_options
@click.option("--check/--no-check", default=True, help="Check the method's assumptions.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, under the Python names.")
@click.option("--plot", metavar="FILE", help="Draw the series and the null: png, pdf or svg.")
@shared.reading_options
def test_command(file: str, file2: str | None, **options: Any) -> None:
    """Test two series: two columns of FILE, or FILE and FILE2 joined on time.

    Files may be CSV, TSV, whitespace columns, Parquet or xlsx, up to 50 MB; - is standard input.

    \b
    Examples:
      critcorr test data.csv --x rain --y yield --trend ct
      critcorr test oil.csv euro.csv --method spectral --json
      critcorr test soi.txt nino.txt --period 12 --plot result.png
    """
    from critcorr.cli.reader.join import read_pair
    from critcorr.cli.report import Report

    paths = [file] if file2 is None else [file, file2]
    alpha = float(arguments.level("--alpha", options.pop("alpha")))
    as_json, plot = options.pop("as_json"), options.pop("plot")
    _refuse_to_overwrite(plot, paths)
    pair = read_pair(paths, options.pop("x"), options.pop("y"), shared.take_settings(options))
    report = Report(pair, alpha, options)
    if plot:
        from critcorr.cli.plot import draw

        draw(report, plot)
    click.echo(json.dumps(report.fields(), indent=2) if as_json else report.text())


def _write(table: "pd.DataFrame", path: Path) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(partial, index=False)
        else:
            # A spreadsheet runs a cell that opens like a formula, unless an apostrophe leads.
            names = {
                side: table[side].mask(
                    table[side].str.startswith(_FORMULA_OPENERS), "'" + table[side]
                )
                for side in "xy"
            }
            table.assign(**names).to_csv(partial, index=False)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@click.command("pairs")
@click.argument("file")
@click.option("--out", "-o", metavar="FILE", help="Write a .csv or .parquet file.")
@shared.series_options
@click.option("--check/--no-check", default=False, help="Check the method's assumptions.")
@shared.reading_options
def pairs_command(file: str, out: str | None, **options: Any) -> None:
    """Test every pair of columns in FILE, with p-values adjusted for false discoveries.

    \b
    Examples:
      critcorr pairs data.csv
      critcorr pairs data.xlsx --trend ct --check --out pairs.parquet
    """
    from critcorr.cli.reader.join import read_frame

    if out and Path(out).suffix.lower() not in (".csv", ".parquet"):
        raise click.UsageError(f"--out must end in .csv or .parquet, not {out!r}")
    _refuse_to_overwrite(out, [file])
    frame, notes = read_frame(file, shared.take_settings(options))
    for note in notes:
        click.echo(f"note: {note}", err=True)
    table = critcorr.pairwise(frame, **options)
    if out:
        _write(table, Path(out))
        click.echo(
            f"Wrote {len(table):,} pairs to {out}. Of {len(frame):,} rows, each used at least "
            f"{table.n.min():,} and dropped at most {table.n_dropped.max():,}."
        )
    else:
        click.echo(table.sort_values("pvalue").to_string(index=False, float_format="{:.4g}".format))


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


COMMANDS = (test_command, pairs_command, critical_command)
