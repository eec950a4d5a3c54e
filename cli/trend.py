"""The command `trend`: of the series of a file, or of every cell of a field."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click
import cloup

import critcorr
from critcorr import arguments
from critcorr.cli import options as shared
from critcorr.cli.analysis import read
from critcorr.cli.mapping import computing_on, opened_field, require_flat
from critcorr.cli.options import Flags
from critcorr.cli.output import TREND_MAPS, TRENDS, check_outputs, write_table
from critcorr.cli.reader.settings import Notes
from critcorr.cli.reader.transforms import transformed
from critcorr.cli.terminal import say, say_json
from critcorr.progress import working
from critcorr.questions.trend import FIXED, METHODS, STATISTICS
from critcorr.results.base import coverage

_USUAL_OUT = "trend.nc"
_OF_TEST = (
    "method",
    "statistic",
    "period",
    "months",
    "alternative",
    "nan_policy",
    "keep_sentinels",
)


def _of_series(path: str, alpha: float, options: Flags) -> None:
    import pandas as pd

    from critcorr.cli.plot import draw_result
    from critcorr.cli.running import run

    out, plot, given = options["out"], options["plot"], options["given"]
    check_outputs([path, *given], plot, out, TRENDS, options["overwrite"])
    with working("reading"):
        files = read([path], options)
        (table,), covariates = files.tables, files.covariates(given) or None
        chosen = [*options["y"], *filter(None, [options["var"]])]
        each = [files.take(table, name, "--y") for name in chosen]
        each = each or files.rest(table)
        files.require_row_order()
    if not each or (plot and each[1:]):
        raise click.UsageError(f"{table.contents()}; choose one with --y")
    y = pd.concat(each, axis=1) if each[1:] else each[0]
    passed = {name: options[name] for name in _OF_TEST}
    answer = run(partial(critcorr.trend_test, y, covariates=covariates, **passed), files.notes)
    rows = answer.result.to_frame(1 - alpha).reset_index(drop=True)
    rows.insert(0, "y", [series.name for series in each])
    rows["unit"] = answer.result.unit
    if out:
        write_table(rows, Path(out))
    if plot:
        draw_result(answer.result, plot, alpha)
    if not options["as_json"]:
        return say(answer.text(alpha, options["verbose"], [("wrote", out)] * bool(out)))
    records, (start, end, _) = rows.to_dict("records"), coverage(answer.result)
    numbers = {"series": records} if each[1:] else records[0]
    return say_json(numbers | {"start": start, "end": end, "alpha": alpha} | answer.said(alpha))


def _of_field(paths: list[str], alpha: float, options: Flags) -> None:
    from critcorr.cli import map_output
    from critcorr.cli.reader.join import covariate_of
    from critcorr.cli.running import run

    out, plot, given, notes = options["out"], options["plot"], options["given"], Notes()
    inputs = map_output.digest([*paths, *given], ["trend", options["var"], options["sel"]])
    out = out or map_output.usual_out(_USUAL_OUT, inputs, options["overwrite"])
    check_outputs([*paths, *given], plot, out, TREND_MAPS, options["overwrite"])
    settings, other = shared.take_settings(options, 1)
    with ExitStack() as stack:
        stack.enter_context(computing_on(options["scheduler"]))
        with working("reading"):
            field, dim = opened_field(paths, options["var"], options, out, settings, stack, notes)
            covariates = [
                covariate_of(name, other, field.indexes.get(dim), notes) for name in given
            ]
        require_flat(field, plot)
        field = transformed(field, options["transform"][1], notes, dim)
        passed = {name: options[name] for name in _OF_TEST}
        test = partial(critcorr.trend_test, field, dim=dim, covariates=covariates or None, **passed)
        answer = run(test, notes)
    result = answer.result
    maps = map_output.maps_of(result, "slope") | result.confidence_interval(1 - alpha)._asdict()
    maps |= {} if result.tau is None else {"tau": result.tau}
    numbers = map_output.overall(result, maps, alpha) | {"y": str(field.name), "unit": result.unit}
    attributes = numbers | passed | {"covariates": ", ".join(given), "inputs": inputs}
    attributes["transform"] = options["transform"][1]
    map_output.write_maps(
        maps, attributes, Path(out), slope=f"change in the field per {result.unit}"
    )
    if plot:
        map_output.draw_maps(result, maps, alpha, plot)
    if options["as_json"]:
        return say_json(numbers | answer.said(alpha))
    return say(answer.text(alpha, options["verbose"], [("wrote", out)]))


@cloup.command("trend", short_help="Test for a trend, in series or in every cell of a field.")
@cloup.argument("files", metavar="FILE...", nargs=-1, required=True)
@shared.taking(
    "y var dim sel transform given method statistic alternative period months nan_policy alpha "
    "as_json plot out overwrite verbose scheduler",
    y={"multiple": True, "help": "A series of FILE; by default all. May be repeated."},
    method={
        "type": click.Choice(METHODS),
        "default": FIXED,
        "help": "What counts as noise. By default (fixed), whatever forgets within a tenth of the "
        "record, or a plain random walk. wandering also counts a level that drifts for good "
        "beneath added noise.",
    },
    statistic={
        "type": click.Choice(STATISTICS),
        "help": "Least squares (the default), or Sen's slope with Mann and Kendall's test.",
    },
    transform={"help": "Test the log, the diff (changes) or the growth (changes of the log)."},
    alternative={"help": "Look for any trend, only a rise, or only a fall."},
    months={"help": "Test one mean a year: DJF, Nov-Mar or 12,1,2."},
    plot={"help": "Draw one series with its line, or the map: png, pdf or svg."},
    out={
        "help": "A .csv or .parquet file with a row to a series. For a field also .nc, and by "
        f"default {_USUAL_OUT}, unless that holds something else."
    },
)
def trend_command(files: tuple[str, ...], **options: Any) -> None:
    """Test for a linear trend, allowing for autocorrelation and seasons.

    FILE is a table of series, or a field as for `critcorr map`. The slope is per year if the times
    are dates, and otherwise per step.

    \b
    Examples:
      critcorr trend ice.csv --y extent --months Sep --plot trend.png
      critcorr trend stations.xlsx --method wandering --out trends.csv
      critcorr trend nitrate.csv --statistic kendall
      critcorr trend sst.nc --var sst --sel time=1980:2020 --plot map.png
    """
    from critcorr.cli.fields import is_field, paths_of

    alpha = float(arguments.level("alpha", options.pop("alpha")))
    if len(set(options["transform"])) > 1:
        raise click.UsageError("--transform takes one word here, as there is no x")
    for name in ("stamps", "zone"):  # Messages give y the options of a second file.
        options[f"{name}1"], options[f"{name}2"] = options[f"{name}1"] or options[f"{name}2"], None
    paths = ["-"] if files == ("-",) else paths_of(files)
    if is_field(paths[0], options["var"]):
        if options["y"]:
            raise click.UsageError("--y is for a table; choose the variable of a field with --var")
        return _of_field(paths, alpha, options)
    if paths[1:]:
        raise click.UsageError("give one table at a time; only the files of a field are joined")
    if flag := next((name for name in ("dim", "scheduler") if options[name]), None):
        raise click.UsageError(f"--{flag} is for a field")
    return _of_series(paths[0], alpha, options)
