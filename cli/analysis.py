"""The commands that answer questions about series: corr, pairs and critical."""

import gc
import math
import shutil
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import cloup
import pyarrow as pa

import critcorr
from critcorr import arguments
from critcorr.cli import options as shared
from critcorr.cli.options import Flags
from critcorr.cli.output import PAIRS, check_outputs, write_table
from critcorr.cli.pair import OF_PEARSONR, Question, diagnosis_of, without
from critcorr.cli.terminal import say, say_json
from critcorr.options import DEFAULT, FROM_NUMBERS
from critcorr.progress import working
from critcorr.questions.matrix import CorrMatrixResult
from critcorr.results.base import contents, coverage, tabulated
from critcorr.results.text import aligned, format_pvalue
from critcorr.tabulated.options import method_for, require_default

if TYPE_CHECKING:  # The reader imports pandas, which `critical` and --help can do without.
    import pandas as pd

    from critcorr.cli.reader.join import Files
    from critcorr.cli.reader.settings import Note

_OF_REGRESS = ("trend", "period", "covariates", "align", "months", "nan_policy", "keep_sentinels")


class Shown(NamedTuple):
    """The flags that say how an answer is shown."""

    alpha: float
    as_json: bool
    plot: str | None
    verbose: bool

    @classmethod
    def taken(cls, options: Flags) -> "Shown":
        """Take them out of a command's options."""
        arguments.level("alpha", options["alpha"])
        return cls(*map(options.pop, cls._fields))


def read(paths: list[str], options: Flags) -> "Files":
    """Read files by the reading options, which are taken out of `options`."""
    from critcorr.cli.reader.join import Files

    *per_file, other = shared.take_settings(options, len(paths))
    sel, transforms = options.pop("sel"), options.pop("transform", ("none", "none"))
    return Files(paths, [replace(each, sel=sel) for each in per_file], other, transforms)


def _tables_in(folder: str | None) -> list[str]:
    return [str(path) for path in Path(folder).glob("*.parquet")] if folder else []


def _which(files: "Files") -> str:
    labels = [table.label for table in files.tables]
    return "x is {} and y is {}".format(*labels) if len(labels) == 2 else ""


def _matrix_text(matrix: CorrMatrixResult, alpha: float) -> str:
    """Return the starred matrix and its key, if it fits the screen."""
    lines, table = contents(matrix, alpha)
    text, key = tabulated(table, None), dict(lines)
    if "shown" in key or max(map(len, text.splitlines())) > shutil.get_terminal_size().columns:
        return ""
    return f"\n\n{text}\n\n{matrix.verdict(alpha)}\nStars are {key['stars']}."


def _all_pairs(files: "Files", out: str | None, shown: Shown, options: Flags) -> None:
    from critcorr.cli.plot import draw_result
    from critcorr.cli.running import run

    with working("reading"):
        frame = files.frame()
    if options["method"] == DEFAULT and options["order"] is None:
        test = partial(critcorr.corr_matrix, frame, **without(options, *OF_PEARSONR))
    else:
        require_default(options["method"], partial=options.get("partial"), plot=shown.plot)
        test = partial(critcorr.pairwise, frame, **without(options, "partial"))
    answer = run(test, files.notes)
    matrix = answer.result if isinstance(answer.result, CorrMatrixResult) else None
    table: pd.DataFrame = answer.result if matrix is None else matrix.to_frame()
    if lines := [
        *(("note", text) for text in table.attrs.values()),
        *answer.remarks(shown.verbose),
    ]:
        say(aligned(lines), err=True)
    if out:
        with working("writing"):
            write_table(table, Path(out))
    if shown.plot and matrix is not None:
        draw_result(matrix, shown.plot, shown.alpha)
    if shown.as_json:
        say(table.to_json(orient="records", indent=2, double_precision=15))
    elif out:
        say(
            f"Wrote {len(table):,} pairs to {out}. Of {len(frame):,} rows, each used at least "
            f"{table.n.min():,} and dropped at most {table.n_dropped.max():,}."
        )
    else:
        formats = dict.fromkeys(("pvalue", "pvalue_adjusted"), format_pvalue)
        style = {"index": False, "float_format": "{:.4g}".format, "formatters": formats}
        below = "" if matrix is None else _matrix_text(matrix, shown.alpha)
        say(table.sort_values("pvalue").to_string(**style) + below)


def _one_pair(
    said: tuple["list[Note]", str],
    pair: tuple["pd.Series", "pd.Series"],
    question: Question,
    shown: Shown,
    options: Flags,
) -> None:
    """`said` has the notes on how the files were read, and the words for which is x and which y."""
    from critcorr.cli.plot import draw_pair
    from critcorr.cli.running import run

    answer = run(partial(question.answer, *pair, options), *said)
    result, alpha = answer.result, shown.alpha
    if shown.plot and math.isnan(result.pvalue):
        raise ValueError(" ".join(["There is no test to draw.", *answer.warnings]))
    found = diagnosis_of(*pair, result.n, options)
    if shown.plot or shown.as_json:
        of_r = question.correlation(result, *pair, options)
    if shown.plot:
        window = {"window": question.window} if question.change else {}
        draw_pair(pair, result, of_r, options, shown.plot, alpha=alpha, **window)
    if not shown.as_json:
        findings = found.summary().splitlines()[:2] if found else []
        return say(answer.text(alpha, shown.verbose, [("diagnostics", v) for v in findings]))
    about = {"x": pair[0].name, "y": pair[1].name, "covariates": _names(options["covariates"])}
    about["diagnosis"] = found and {
        "x": found.x._asdict(),
        "y": found.y._asdict(),
        "options": found.options,
    }
    return say_json(question.fields(result, of_r, alpha) | about | answer.said(alpha))


def _names(covariates: list["pd.Series"] | None) -> list[str]:
    return [str(each.name) for each in covariates or ()]


def _regression(
    files: "Files", x: tuple[str, ...], y: str | None, fixed: bool, shown: Shown, options: Flags
) -> None:
    from critcorr.cli.plot import draw_result
    from critcorr.cli.running import run

    predictors, series = files.predictors(x, y)
    passed = {name: options[name] for name in _OF_REGRESS}
    answer = run(partial(critcorr.regress, predictors, series, fixed=fixed, **passed), files.notes)
    result, alpha = answer.result, shown.alpha
    if shown.plot:
        draw_result(result, shown.plot, alpha)
    if not shown.as_json:
        return say(answer.text(alpha, shown.verbose))
    names, (start, end, _) = ("pvalue", "intercept", "rsquared", "n", "n_dropped"), coverage(result)
    fields = {name: getattr(result, name) for name in names} | {"start": start, "end": end}
    rows = result.to_frame(1 - alpha).assign(fixed=result.fixed)
    fields["slopes"] = rows.rename_axis("x").reset_index().to_dict("records")
    about = {"alpha": alpha, "y": series.name, "covariates": _names(options["covariates"])}
    return say_json(fields | about | answer.said(alpha))


def _check_versus(question: Question, x: tuple[str, ...], options: Flags) -> None:
    lacking = question._asdict() | {"lags": question.lags is not None}
    lacking |= {name: options[name] for name in ("prewhiten", "band", "order", "check")}
    lacking |= {
        "statistic": options["statistic"] != "pearson",
        "method": options["method"] != DEFAULT,
    }
    if x[1:]:
        raise click.UsageError("--versus takes one --x")
    if flag := next((name for name, value in lacking.items() if value), None):
        raise click.UsageError(f"--versus compares two plain correlations; leave out --{flag}")


def _comparison(
    files: "Files", x: str | None, y: str | None, versus: str, shown: Shown, options: Flags
) -> None:
    from critcorr.cli.plot import draw_result
    from critcorr.cli.running import run

    rival = files.rival(versus)
    first = files.pair(x, y)
    second = rival if isinstance(rival, float) else (rival, first[1])
    passed = {name: options[name] for name in (*_OF_REGRESS, "alternative")}
    answer = run(partial(critcorr.compare_test, first, second, **passed), files.notes)
    result, alpha = answer.result, shown.alpha
    if shown.plot:
        draw_result(result, shown.plot, alpha)
    if not shown.as_json:
        return say(answer.text(alpha, shown.verbose))
    names = "statistic", "pvalue", "first", "second", "n", "n_dropped"
    numbers = {name: getattr(result, name) for name in names}
    numbers["confidence_interval"] = list(result.confidence_interval(1 - alpha))
    about = {"x": first[0].name, "y": first[1].name, "versus": getattr(rival, "name", rival)}
    about |= dict(zip(("start", "end"), coverage(result), strict=False)) | {"alpha": alpha}
    return say_json(numbers | about | answer.said(alpha))


@cloup.command(
    "corr",
    aliases=["test"],
    epilog=shared.OWN_OPTIONS,
    short_help="Test two series, or all pairs of a file. The main command.",
)
@cloup.argument("file")
@cloup.argument("file2", required=False)
@shared.taking(
    f"x y sel transform lags scales versus slope fixed change at window {shared.SERIES} "
    f"{shared.QUESTION} alpha as_json plot out overwrite verbose",
    x={
        "multiple": True,
        "help": "First series, by name or by column number. With --slope, several.",
    },
)
def corr_command(
    file: str, file2: str | None, x: tuple[str, ...], y: str | None, **options: Any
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
      critcorr corr farm.csv --slope --x rain --x heat --y yield
      critcorr corr co2.csv warming.csv --slope --fixed
      critcorr corr skill.csv --x new --y observed --versus old
      critcorr corr core1.txt core2.txt --align interpolate
      critcorr corr oil.csv euro.csv --transform growth --sel time=2010: --json
      critcorr corr data.xlsx --out pairs.csv
    """
    paths = [file, *filter(None, [file2])]
    shown, question = Shown.taken(options), Question.taken(options)
    out, given = options.pop("out"), options.pop("given")
    options["covariates"] = given
    inputs = [*paths, *given, *_tables_in(options["tables"])]
    check_outputs(inputs, shown.plot, out, PAIRS, options.pop("overwrite"))
    question.check(options)
    if versus := options.pop("versus"):
        _check_versus(question, x, options)
    one = file2 or x or y or versus or question.lag or not question.plain or shown.plot
    if one and out:
        raise click.UsageError("--out is for all pairs of one file; for one pair, use --json")
    if x[1:] and not question.slope:
        raise click.UsageError("several --x need --slope; for all pairs, use critcorr pairs")
    lacking = {name: options[name] for name in ("prewhiten", "band")} | {"lag": question.lag}
    lacking["alternative"] = options["alternative"] != "two-sided"
    if x[1:] and (flag := next((name for name, value in lacking.items() if value), None)):
        raise click.UsageError(f"--{flag} is for one --x; put the others in --given")
    with working("reading"):
        files = read(paths, options)
        options["covariates"] = files.covariates(given) or None
    if versus:
        return _comparison(files, x[0] if x else None, y, versus, shown, options)
    if x[1:]:
        return _regression(files, x, y, question.fixed, shown, options)
    if out or not (one or len(files.free(files.tables[0])) <= 2):
        return _all_pairs(files, out, shown, options)
    pair = files.pair(x[0] if x else None, y)
    if question.lag or question.lags is not None or question.change:
        files.require_row_order()
    said = files.notes, _which(files)
    del files  # The text of a long file takes far more memory than its two series.
    gc.collect()
    pa.default_memory_pool().release_unused()
    return _one_pair(said, pair, question, shown, options)


@cloup.command("pairs", short_help="Test all pairs of columns of a file.")
@cloup.argument("file")
@shared.taking(
    f"sel transform given partial prewhiten band statistic {shared.SERIES} alpha as_json plot out "
    "overwrite verbose",
    plot={"help": "Draw the matrix as a heat map: png, pdf or svg."},
    out={"help": "Write a row for each pair, to a .csv or .parquet file."},
)
def pairs_command(file: str, out: str | None, **options: Any) -> None:
    """Test every pair of columns in FILE, adjusting for false discoveries.

    It lists the pairs, and then prints the matrix with stars if that fits the screen.

    \b
    Examples:
      critcorr pairs data.csv
      critcorr pairs data.csv --partial --plot matrix.png
      critcorr pairs data.xlsx --trend ct --out pairs.parquet
    """
    shown, given = Shown.taken(options), options.pop("given")
    inputs = [file, *given, *_tables_in(options["tables"])]
    check_outputs(inputs, shown.plot, out, PAIRS, options.pop("overwrite"))
    options["method"] = method_for(options["method"], options["tables"])
    with working("reading"):
        files = read([file], options)
        options["covariates"] = files.covariates(given) or None
    _all_pairs(files, out, shown, options)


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
            raise ValueError(*reason.args) from None
    if value != value:
        raise ValueError("--r1 and --r2 must be numbers, not NaN")
    say(f"{value:.4g}")
