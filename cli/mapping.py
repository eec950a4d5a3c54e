"""The command `map`: an index against a field."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

import critcorr
from critcorr.aliases import DataArray
from critcorr.cli import options as shared
from critcorr.cli.analysis import read
from critcorr.cli.options import Flags
from critcorr.cli.output import MAP_ENDINGS, check_outputs
from critcorr.cli.pair import without
from critcorr.cli.reader.settings import Note, Notes, Settings
from critcorr.cli.terminal import say, say_json
from critcorr.cores import MOST_THREADS, ONE_BLAS_THREAD, core_count
from critcorr.inputs import arguments
from critcorr.inputs.geography import latitude_of
from critcorr.messages import for_shell
from critcorr.progress import working

if TYPE_CHECKING:
    import pandas as pd

_USUAL_OUT, _OF_INPUTS = "map.nc", ("x", "where", "var", "sel")
_OF_TEST = (
    *("prewhiten", "band", "statistic", "align", "alternative"),
    *("trend", "period", "months", "nan_policy", "keep_sentinels"),
)
_TO_RECOVER = "Nothing was written: run the command again, with a working scheduler or with none"


@contextmanager
def computing_on(address: str | None) -> Iterator[None]:
    """Run dask's work on a cluster, or else on a few threads, so that few chunks are in memory."""
    with ExitStack() as stack:
        if address:
            try:
                import dask

                from critcorr.generate.cluster import connected
            except ImportError as error:
                raise ImportError("--scheduler needs critcorr's `dask` extra") from error
            cluster = stack.enter_context(connected(address, _TO_RECOVER))
            stack.enter_context(dask.config.set(scheduler=cluster.get))
        else:
            with suppress(ImportError):
                import dask

                stack.enter_context(dask.config.set(num_workers=min(core_count(), MOST_THREADS)))
            stack.enter_context(ONE_BLAS_THREAD)
        yield


def opened_field(
    paths: list[str],
    options: Flags,
    out: str,
    settings: Settings,
    stack: ExitStack,
    notes: Notes,
) -> tuple[DataArray, str]:
    """Return the field that a command's options choose, without its sentinels, and its time."""
    from critcorr.cli.fields import open_field, without_sentinels
    from critcorr.inputs.times.intervals import stating

    scratch, stamps = None if options["scheduler"] else Path(out).parent, settings.stamps
    chosen = options["var"], options["dim"], options["sel"]
    field, dim = open_field(paths, *chosen, scratch, stack, notes, bool(stamps))
    if stamps and dim in field.indexes:
        field = field.assign_coords({dim: (dim, stating(field.indexes[dim], stamps))})
    return without_sentinels(field, settings, notes), dim


def require_flat(field: DataArray, plot: str | None) -> None:
    """Refuse to draw a field that has no map."""
    from critcorr.cli.fields import listed

    if plot and field.ndim != 3:
        raise click.UsageError(
            f"--plot draws two dimensions besides time, and there are {listed(field.dims)}; "
            "choose one value of the others with --sel"
        )


def _series_and_field(
    index: str, paths: list[str], out: str, options: Flags, stack: ExitStack
) -> tuple["pd.Series", DataArray, Flags, list[Note]]:
    """Return the index, the field, the options that pair them, and the notes on reading them."""
    stamps, notes = options["stamps2"], Notes()
    options["stamps2"] = None  # It is for the field, and not for a second table.
    files = read([index], options)
    (table,), settings = files.tables, replace(files.settings, stamps=stamps)
    field, dim = opened_field(paths, options, out, settings, stack, notes)
    table.match(field.indexes.get(dim))
    covariates = files.covariates(options["given"]) or None
    series = files.take(table, options["x"], "--x")
    if table.index is None or dim not in field.indexes:
        table.require_no_time()
        notes.warn("the index or the field has no times, so their rows were paired by position")
        field = field.drop_vars(dim, errors="ignore")
    return series, field, {"dim": dim, "covariates": covariates}, files.notes + notes


def _notes_on_weights(field: DataArray) -> list[Note]:
    """Say how the test of the whole field weights its cells."""
    notes = Notes()
    if (latitude := latitude_of(field)) is not None:
        notes.tell(f"cells were weighted by the cosine of {latitude!r}")
    else:
        notes.warn("the field has no dimension of latitude, so every cell has the same weight")
    return notes


@cloup.command("map", short_help="Correlate an index with every cell of a field.")
@cloup.argument("index")
@cloup.argument("fields", metavar="FIELD...", nargs=-1, required=True)
@shared.taking(
    f"x var dim sel lags slope fixed {shared.QUESTION} alternative trend period months nan_policy "
    "alpha as_json plot out verbose scheduler n_resamples rng",
    x={"help": "The series of INDEX, by name or by column number."},
    slope={"help": "Add the regression map, with its intervals."},
    plot={"help": "Draw the map, with the significant area hatched."},
    out={
        "help": "For the maps: .nc, or .csv or .parquet for a row to a cell. By default map.nc, "
        "unless that holds something else."
    },
)
def map_command(index: str, fields: tuple[str, ...], out: str | None, **options: Any) -> None:
    """Correlate the series in INDEX with every cell of FIELD, and test the map.

    FIELD is NetCDF files or Zarr stores, or a quoted pattern; several are joined in time. It needs
    the `xarray` extra, and with the `dask` extra works chunk by chunk. The reading options are for
    INDEX.

    \b
    Examples:
      critcorr map soi.txt sst.nc --var sst --period 12 --plot map.png
      critcorr map nao.csv 'hgt.*.nc' --sel level=500 --months DJF --slope
      critcorr map soi.txt rain.zarr --sel lat=-30:30 --lags 6 --json
    """
    from critcorr.cli import map_output
    from critcorr.cli.fields import paths_of
    from critcorr.cli.running import run

    alpha, paths = float(arguments.level("alpha", options["alpha"])), paths_of(fields)
    plot, lags, slope, given = (options[name] for name in ("plot", "lags", "slope", "given"))
    inputs = map_output.digest([index, *paths, *given], [options[name] for name in _OF_INPUTS])
    check_outputs([index, *paths, *given], plot, out or _USUAL_OUT, MAP_ENDINGS)
    out = out or map_output.usual_out(_USUAL_OUT, inputs)
    shared.require_one_question(options["lag"], lags=lags is not None, slope=slope)
    shared.check_slope(slope, options["fixed"], options["statistic"])
    names = (*_OF_TEST, "lag", "n_resamples", "rng") if lags is None else (*_OF_TEST, "lags")
    passed, more = {name: options[name] for name in names}, []
    with ExitStack() as stack:
        stack.enter_context(computing_on(options["scheduler"]))
        with working("reading"):
            x, y, pairing, notes = _series_and_field(index, paths, out, options, stack)
        require_flat(y, plot)
        which = f"x is {Path(index).name} and y is {Path(paths[0]).name}"
        if slope:
            of_line = without(passed, "statistic", "n_resamples", "rng")
            of_line["fixed"] = options["fixed"]
            answer = run(partial(critcorr.linregress, x, y, **pairing, **of_line), notes, which)
            line = answer.result
        if fixed := slope and bool(line.fixed.any()):  # Then the test is the slope's own.
            result: Any = line
            maps = {"statistic": line.rvalue} | map_output.maps_of(line)
            passed = of_line | {"fixed": True}
        else:
            test: Callable = critcorr.field_test if lags is None else critcorr.lag_test
            notes += _notes_on_weights(y) if lags is None else []
            answer = run(partial(test, x, y, **pairing, **passed), notes, which)
            result = answer.result
            maps = map_output.maps_of(result.local if lags is None else result, "statistic")
            searched = "pvalue_familywise" if lags is None else "lag"
            maps[searched] = getattr(result, searched)
        if slope:
            maps |= {name: getattr(line, name) for name in ("slope", "intercept", "stderr")}
            maps |= line.confidence_interval(1 - alpha)._asdict()
            more = [("note", for_shell(text)) for text in line.notes if text not in result.notes]
    # After a search, or for a fixed index, the field's p-value is the least adjusted one: Simes'.
    pvalue = float(maps["pvalue_adjusted"].min() if fixed or lags is not None else result.pvalue)
    numbers = map_output.overall(result, maps, alpha)
    attributes = {
        "field_pvalue": pvalue,
        "inputs": inputs,
        "index": str(x.name),
        "field": str(y.name),
    }
    map_output.write_maps(
        maps, attributes | passed | numbers | {"covariates": ", ".join(given)}, Path(out)
    )
    if plot:
        map_output.draw_maps(line if slope else result, maps, alpha, plot)
    if not options["as_json"]:
        return say(answer.text(alpha, options["verbose"], [*more, ("wrote", out)]))
    numbers |= {
        "x": attributes["index"],
        "y": attributes["field"],
        "allowed_for": result.allowed_for,
        "fixed": fixed,
    }
    numbers["lags"] = None if lags is None else result.lags.tolist()
    return say_json({"pvalue": pvalue} | numbers | answer.said(alpha))
