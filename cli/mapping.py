"""The command `map`: an index against a field."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import cloup
import numpy as np

import critcorr
from critcorr import arguments
from critcorr.aliases import DataArray
from critcorr.cli import options as shared
from critcorr.cli.analysis import read
from critcorr.cli.options import Flags
from critcorr.cli.output import MAPS, check_outputs
from critcorr.cli.reader.settings import InputError, Note, Notes, Settings
from critcorr.cli.reader.transforms import transformed
from critcorr.cli.terminal import say, say_json
from critcorr.cores import MOST_THREADS, ONE_BLAS_THREAD, core_count
from critcorr.inputs.geography import latitude_of
from critcorr.messages import for_shell
from critcorr.progress import working
from critcorr.results.correlation import PearsonRResult

if TYPE_CHECKING:
    import pandas as pd

_USUAL_OUT, _OF_INPUTS = "map.nc", ("x", "where", "var", "sel")
_OF_TEST = (
    *("prewhiten", "band", "statistic", "align", "alternative"),
    *("trend", "period", "months", "nan_policy", "keep_sentinels"),
)
_OF_SLOPE = (*(name for name in _OF_TEST if name != "statistic"), "lag", "fixed")
_TO_RECOVER = "Nothing was written: run the command again, with a working scheduler or with none"


class Inputs(NamedTuple):
    """What a map is made of."""

    x: "pd.Series | DataArray"
    y: DataArray
    pairing: Flags  # The options that pair them.
    notes: list[Note]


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
    name: str | None,
    options: Flags,
    out: str | None,
    settings: Settings,
    stack: ExitStack,
    notes: Notes,
    flag: str = "--var",
) -> tuple[DataArray, str]:
    """Return the named field as the options cut it, without its sentinels, and its time.

    A copy that reads faster may be made beside the output. `flag` is the one that gave the name.
    """
    from critcorr.cli.fields import open_field, without_sentinels
    from critcorr.inputs.times.intervals import stating

    scratch = Path(out).parent if out and not options["scheduler"] else None
    chosen, stamps = (name, options["dim"], options["sel"]), settings.stamps
    field, dim = open_field(paths, *chosen, scratch, stack, notes, bool(stamps), flag)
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
) -> Inputs:
    stamps, notes = options["stamps2"], Notes()
    options["stamps2"] = None  # It is for the field, and not for a second table, as is --sel.
    files = read([index], of_index := options | {"sel": ()})
    (table,), settings = files.tables, replace(files.settings, stamps=stamps)
    options["keep_sentinels"] = of_index["keep_sentinels"]
    field, dim = opened_field(paths, options["var"], options, out, settings, stack, notes)
    table.match(field.indexes.get(dim))
    covariates = files.covariates(options["given"]) or None
    series = files.take(table, options["x"], "--x")
    if table.index is None or dim not in field.indexes:
        files.require_row_order()
        notes.warn("the index or the field has no times, so their rows were paired by position")
        # Counting the times keeps the rows together if only one series loses its first.
        field = field.assign_coords({dim: range(field.sizes[dim])})
        if len(table) != field.sizes[dim]:
            raise InputError(
                f"{table.label} has {len(table):,} rows, and the field {field.sizes[dim]:,} times"
            )
        series, *given = (
            v.set_axis(range(len(table) - len(v), len(table)))
            for v in (series, *(covariates or ()))
        )
        covariates = given or None
    field = transformed(field, options["transform"][1], notes, dim)
    return Inputs(series, field, {"dim": dim, "covariates": covariates}, files.notes + notes)


def _two_fields(first: str, paths: list[str], out: str, options: Flags, stack: ExitStack) -> Inputs:
    from critcorr.cli.fields import listed
    from critcorr.cli.reader.join import covariate_of
    from critcorr.inputs.xarrays import on_one_grid

    (of_x, of_y, other), notes = shared.take_settings(options, 2), Notes()
    x, own = opened_field([first], options["x"], options, out, of_x, stack, notes, "--x")
    y, dim = opened_field(paths, options["var"], options, out, of_y, stack, notes)
    x = x.rename({own: dim})
    try:
        if set(x.dims) != set(y.dims):
            raise ValueError
        on_one_grid(*(v.isel({dim: 0}, drop=True) for v in (x, y)))
    except ValueError:
        raise InputError(
            f"the two fields must have one grid, along {listed(y.dims)}; choose the same part of "
            "both with --sel, or regrid one of them first"
        ) from None
    if any(dim not in v.indexes for v in (x, y)):
        notes.warn("a field has no times, so their rows were paired by position")
    given = [covariate_of(name, other, y.indexes.get(dim), notes) for name in options["given"]]
    x, y = (
        transformed(v, how, notes, dim) for v, how in zip((x, y), options["transform"], strict=True)
    )
    return Inputs(x, y, {"dim": dim, "covariates": given or None}, notes)


def _notes_on_weights(field: DataArray) -> list[Note]:
    """Say how the test of the whole field weights its cells."""
    notes = Notes()
    if (latitude := latitude_of(field)) is not None:
        how = "the cosine of" if field[latitude].ndim == 1 else "their areas, from"
        notes.tell(f"cells were weighted by {how} {latitude!r}")
    else:
        notes.warn("the field has no grid of latitudes, so every cell has the same weight")
    return notes


def _cell_by_cell(x: DataArray, y: DataArray, **options: Any) -> PearsonRResult:
    """Return the tests of two fields, in memory."""
    return critcorr.corr_test(x, y, **options).compute()


@cloup.command("map", short_help="Correlate an index with every cell of a field, or two fields.")
@cloup.argument("index")
@cloup.argument("fields", metavar="FIELD...", nargs=-1, required=True)
@shared.taking(
    f"x var dim sel transform lags slope fixed {shared.QUESTION} alternative trend period months "
    "nan_policy alpha as_json plot out overwrite verbose scheduler n_resamples rng",
    x={"help": "The series of INDEX, by name or by column number; or its field."},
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
    INDEX. If that is a field too, on the same grid, the two are tested cell by cell.

    \b
    Examples:
      critcorr map soi.txt sst.nc --var sst --period 12 --plot map.png
      critcorr map nao.csv 'hgt.*.nc' --sel level=500 --months DJF --slope
      critcorr map sst.nc rain.nc --period 12
      critcorr map soi.txt rain.zarr --sel lat=-30:30 --lags 6 --json
    """
    from critcorr.cli import map_output
    from critcorr.cli.fields import is_field, paths_of
    from critcorr.cli.running import Answer, run

    alpha, paths = float(arguments.level("alpha", options["alpha"])), paths_of(fields)
    plot, lags, slope, given = (options[name] for name in ("plot", "lags", "slope", "given"))
    inputs = map_output.digest([index, *paths, *given], [options[name] for name in _OF_INPUTS])
    out = out or map_output.usual_out(_USUAL_OUT, inputs, options["overwrite"])
    check_outputs([index, *paths, *given], plot, out, MAPS, options["overwrite"])
    shared.require_one_question(options["lag"], lags=lags is not None, slope=slope)
    shared.check_slope(slope, options["fixed"], options["statistic"])
    with ExitStack() as stack:
        stack.enter_context(computing_on(options["scheduler"]))
        with working("reading"):
            opened = _two_fields if is_field(index, options["x"], all) else _series_and_field
            x, y, pairing, notes = opened(index, paths, out, options, stack)
        require_flat(y, plot)

        def asked(test: Callable, names: tuple[str, ...], told: list[Note]) -> Answer:
            passed.update(own := {name: options[name] for name in names})
            which = f"x is {Path(index).name} and y is {Path(paths[0]).name}"
            return run(partial(test, x, y, **pairing, **own), notes + told, which)

        passed: Flags = {}
        if slope:
            line = (answer := asked(critcorr.linregress, _OF_SLOPE, [])).result
        fixed = slope and bool(line.fixed.any())
        if fixed:  # Then the test is the slope's own.
            maps = {"statistic": line.rvalue} | map_output.maps_of(line)
        elif lags is not None:
            answer = asked(critcorr.lag_test, (*_OF_TEST, "lags"), [])
            maps = map_output.maps_of(answer.result, "statistic", "lag")
        elif x.ndim > 1:
            answer = asked(_cell_by_cell, (*_OF_TEST, "lag"), [])
            maps = map_output.maps_of(answer.result, "statistic")
        else:
            names = (*_OF_TEST, "lag", "n_resamples", "rng")
            answer = asked(critcorr.field_test, names, _notes_on_weights(y))
            maps = map_output.maps_of(answer.result.local, "statistic")
            maps["pvalue_familywise"] = answer.result.pvalue_familywise
    result, more = answer.result, []
    if slope:
        maps |= {name: getattr(line, name) for name in ("slope", "intercept", "stderr")}
        maps |= line.confidence_interval(1 - alpha)._asdict()
        more = [("note", for_shell(text)) for text in line.notes if text not in result.notes]
    # If the test has no p-value for the whole field, that is the least adjusted one: Simes' test.
    pvalue = float(maps["pvalue_adjusted"].min() if np.ndim(result.pvalue) else result.pvalue)
    numbers = map_output.overall(result, maps, alpha)
    attributes = {
        "field_pvalue": pvalue,
        "inputs": inputs,
        "index": str(x.name),
        "field": str(y.name),
        "fixed": fixed,
        "transform": ":".join(options["transform"]),
    }
    map_output.write_maps(
        maps, passed | attributes | numbers | {"covariates": ", ".join(given)}, Path(out)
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
