"""The command `map`: an index against a field."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import click
import cloup
import numpy as np

import critcorr
from critcorr.cli import options as shared
from critcorr.cli.analysis import read
from critcorr.cli.output import MAP_ENDINGS, check_outputs
from critcorr.cli.reader.settings import InputError, Notes
from critcorr.cli.terminal import say, say_json, working
from critcorr.cores import MOST_THREADS, ONE_BLAS_THREAD, core_count
from critcorr.engine.options import Options
from critcorr.inputs import arguments
from critcorr.inputs.given import Request
from critcorr.inputs.weights import latitude_of

_USUAL_OUT, _OF_INPUTS = "map.nc", ("x", "where", "var", "sel")
_TO_RECOVER = "Nothing was written: run the command again, with a working scheduler or with none"


@contextmanager
def _computing(address: str | None) -> Iterator[None]:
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


def _digest(paths: list[str], choices: list[Any]) -> str:
    """Return what tells some inputs from any others, but not where they lie."""
    return hashlib.sha256(repr([*map(os.path.realpath, paths), *choices]).encode()).hexdigest()[:16]


def _usual_out(inputs: str) -> str:
    """Return the usual output, unless it holds anything but an earlier result for these inputs."""
    from critcorr.cli.reader.containers import open_netcdf

    if not Path(_USUAL_OUT).exists():
        return _USUAL_OUT
    with suppress(InputError), open_netcdf(_USUAL_OUT) as earlier:
        if str(earlier.attrs.get("inputs")) == inputs:
            return _USUAL_OUT
    raise click.UsageError(
        f"{_USUAL_OUT} exists, and is no result for these inputs; name another file with --out, or "
        f"replace it with --out {_USUAL_OUT}"
    )


def _span(series: Any, field: Any, dim: str, options: dict[str, Any]) -> tuple[str, str]:
    """Return the first and the last time at which the index meets some cell."""
    import pandas as pd

    from critcorr.cli.tested import AsTested

    filled = field.notnull().any([d for d in field.dims if d != dim]).to_numpy()
    some = pd.Series(np.where(filled, 0, np.nan), field.indexes.get(dim, series.index))
    own = {key: options[key] for key in ("align", "covariates", "lag", "months") if key in options}
    return AsTested(series, some, Request(**own), Options()).span()


@cloup.command("map", short_help="Correlate an index with every cell of a field.")
@cloup.argument("index")
@cloup.argument("fields", metavar="FIELD...", nargs=-1, required=True)
@shared.taking(
    f"x var dim sel lags slope {shared.QUESTION} alternative trend period months nan_policy "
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
    from critcorr.cli import tested
    from critcorr.cli.fields import listed, open_field, paths_of, without_codes
    from critcorr.cli.map_report import MapReport
    from critcorr.inputs.times.intervals import stating

    alpha = float(arguments.level("--alpha", options.pop("alpha")))
    own = ["plot", "verbose", "as_json", "given", "lags", "slope", "scheduler", "stamps2"]
    plot, verbose, as_json, given, lags, slope, scheduler, stamps = map(options.pop, own)
    options["stamps2"], paths = None, paths_of(fields)  # It is for the field, and not the reader.
    inputs = _digest([index, *paths, *given], [options[name] for name in _OF_INPUTS])
    check_outputs([index, *paths, *given], plot, out or _USUAL_OUT, MAP_ENDINGS)
    out = out or _usual_out(inputs)
    shared.require_one_question(options["lag"], lags=lags is not None, slope=slope)
    shared.require_values(options["statistic"], slope)
    with ExitStack() as stack:
        stack.enter_context(_computing(scheduler))
        with working("reading"):
            files, notes = read([index], options), Notes()
            where = (options.pop(name) for name in ("var", "dim", "sel"))
            scratch = None if scheduler else Path(out).parent
            field, dim = open_field(paths, *where, scratch, stack, notes, bool(stamps))  # type: ignore[call-arg]
            if stamps and dim in field.indexes:
                field = field.assign_coords({dim: (dim, stating(field.indexes[dim], stamps))})
            field = without_codes(field, files.settings, notes)
            files.tables[0].match(field.indexes.get(dim))
            options["covariates"] = files.covariates(given) or None
            series = files.take(files.tables[0], options.pop("x"), "--x")
        if plot and field.ndim != 3:
            raise click.UsageError(
                f"--plot draws two dimensions besides time, and there are {listed(field.dims)}; "
                "choose one value of the others with --sel"
            )
        if files.tables[0].index is None or dim not in field.indexes:
            said = "the index or the field has no times, so their rows were paired by position"
            files.tables[0].require_no_time()
            notes.warn(said)
            field = field.drop_vars(dim, errors="ignore")
        if lags is None:
            if (latitude := latitude_of(field)) is None:
                notes.warn(
                    "the field has no dimension of latitude, so every cell has the same weight"
                )
            else:
                notes.tell(f"cells were weighted by the cosine of {latitude!r}")
            test: Any = partial(critcorr.field_test, series, field)
        else:
            test = partial(critcorr.lag_test, series, field, lags)
            del options["lag"], options["n_resamples"], options["rng"]
        which = f"x is {Path(index).name} and y is {Path(paths[0]).name}"
        result, warnings, more, _ = tested.run(partial(test, dim=dim, **options), which)
        slopes, span = None, _span(series, field, dim, options)
        if slope:
            plain = {
                k: v for k, v in options.items() if k not in ("statistic", "n_resamples", "rng")
            }
            slopes = tested.run(
                partial(critcorr.linregress, series, field, dim=dim, **plain)
            ).result
        said_of_it = options | {"covariates": ", ".join(given), "lags": lags}
        names, told = (str(series.name), str(field.name)), files.notes + notes + more
        report = MapReport(result, slopes, names, span, alpha, said_of_it, told, warnings)
        if not len(report.counts):
            raise InputError("no cell of the field could be tested")
        report.write(Path(out), inputs)
    if plot:
        report.draw(plot)
    return say_json(report.fields()) if as_json else say(report.text(verbose, out))
