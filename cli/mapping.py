"""The command `map`: an index against a NetCDF field."""

from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click
import numpy as np

import critcorr
from critcorr.cli import options as shared
from critcorr.cli.analysis import read
from critcorr.cli.output import check_output, replacing
from critcorr.cli.reader.settings import InputError, Note, Notes
from critcorr.cli.terminal import in_flags, working
from critcorr.inputs import arguments
from critcorr.results.pictures import LATITUDES, blank_figure
from critcorr.results.text import aligned


def _listed(names: Any) -> str:
    return ", ".join(repr(str(name)) for name in names)


def _field(path: str, name: str | None, dim: str | None) -> tuple[Any, str]:
    """Return the named variable, or the only field, and its time dimension."""
    from critcorr.cli.reader.containers import open_netcdf

    try:
        with open_netcdf(path) as file:
            fields = [
                key
                for key, v in file.data_vars.items()
                if v.ndim > 1
                and v.dtype.kind in "iuf"
                and not any(w in str(key) for w in ("bound", "bnds"))
            ]
            if name not in file.data_vars and (name or len(fields) != 1):
                raise InputError(f"has the fields {_listed(fields)}; choose one with --var")
            field = file[name or fields[0]].squeeze().load()
        dated = [d for d, index in field.indexes.items() if hasattr(index, "year")]
        dim = dim or next((str(d) for d in [*dated, "time", "year"] if d in field.dims), None)
        if dim not in field.dims or field.ndim < 2:
            raise InputError(
                f"{field.name!r} has the dimensions {_listed(field.dims)}; it needs time "
                "(name it with --dim) and more"
            )
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from error
    return field, str(dim)


def _areas(field: Any, notes: Notes) -> Any:
    """Return weights for a grid in degrees, whose cells shrink toward the poles."""
    for name in field.dims:
        if name in field.coords and (
            str(name).lower() in LATITUDES or field[name].attrs.get("units") == "degrees_north"
        ):
            notes.append(Note(f"cells were weighted by the cosine of {name!r}"))
            return np.cos(np.radians(field[name].reset_coords(drop=True).astype(float)))
    notes.append(
        Note(
            "the field has no dimension of latitude, so every cell has the same weight",
            routine=False,
        )
    )
    return None


def _dataset(result: Any, said: dict[str, Any]) -> Any:
    import xarray as xr

    local = result.local
    maps = {
        "statistic": (local.statistic, "correlation with the index"),
        "pvalue": (local.pvalue, "p-value of the cell on its own"),
        "pvalue_adjusted": (local.pvalue_adjusted, "p-value adjusted for the false discovery rate"),
        "pvalue_familywise": (result.pvalue_familywise, "p-value allowing for the whole map"),
        "n": (local.n.astype("int32"), "times used"),
    }
    attrs = {
        "field_pvalue": result.pvalue,
        "n_resamples": result.n_resamples,
        "source": f"critcorr {version('critcorr')}",
    }
    out = xr.Dataset(
        {name: v.assign_attrs(long_name=text) for name, (v, text) in maps.items()},
        attrs=attrs
        | {
            k: v if isinstance(v, str | float) or type(v) is int else str(v)
            for k, v in said.items()
            if v
        },
    )
    for coordinate in out.coords.values():
        coordinate.attrs.pop("bounds", None)  # Those variables are not copied.
    return out


def _draw(result: Any, alpha: float, title: str, path: str) -> None:
    from critcorr.cli.plot import save

    figure = blank_figure(figsize=(9, 4.5))
    result.plot(figure.subplots(), alpha)
    figure.suptitle(title, fontsize=10, parse_math=False)
    save(figure, path)


@click.command("map")
@click.argument("index")
@click.argument("field")
@click.option("--var", metavar="NAME", help="The variable of FIELD.")
@click.option("--x", metavar="COL", help="The series of INDEX, by name or by column number.")
@click.option("--dim", metavar="NAME", help="The time dimension of FIELD, if that is not plain.")
@click.option(
    "--out", "-o", default="map.nc", show_default=True, metavar="FILE", help="For NetCDF."
)
@click.option("--plot", metavar="FILE", help="Draw the map, with the significant area hatched.")
@shared.alpha_option
@shared.flip_options
@shared.verbose_option
@shared.reading_options
def map_command(index: str, field: str, out: str, plot: str | None, **options: Any) -> None:
    """Correlate the series in INDEX with every cell of the NetCDF file FIELD, and test the map.

    It needs the `xarray` extra. The reading options are for INDEX.

    \b
    Examples:
      critcorr map soi.txt sst.nc --var sst --period 12 --plot map.png
      critcorr map nao.csv rain.nc --var pr --align mean --lag 1 --out nao.nc
    """
    from critcorr.cli import tested
    from critcorr.cli.report import note_lines

    alpha = float(arguments.level("--alpha", options.pop("alpha")))
    verbose, given = options.pop("verbose"), options.pop("given")
    check_output("--out", out, [index, field, *given])
    check_output("--plot", plot, [index, field, out, *given])
    with working("reading"):
        files = read([index], options)
        covariates = files.covariates(given)
        series = files.take(files.tables[0], options.pop("x"), "--x")
        values, dim = _field(field, options.pop("var"), options.pop("dim"))
    if plot and values.ndim != 3:
        raise click.UsageError(
            f"--plot draws two dimensions besides time, and there are {_listed(values.dims)}"
        )
    notes = files.notes
    if files.tables[0].index is None:
        notes.append(
            Note(
                "the index has no times, so its rows were paired with the field's in order",
                routine=False,
            )
        )
        values = values.drop_vars(dim, errors="ignore")
    weights = _areas(values, notes)
    test = partial(
        critcorr.field_test,
        series,
        values,
        dim=dim,
        weights=weights,
        covariates=covariates or None,
        **options,
    )
    result, warnings, more, _ = tested.run(
        test, f"x is {Path(index).name} and y is {Path(field).name}"
    )

    maps = _dataset(
        result,
        {
            "index": str(series.name),
            "field": str(values.name),
            "covariates": ", ".join(given),
            **options,
        },
    )
    with replacing(Path(out)) as partial_path:
        maps.to_netcdf(partial_path, engine="netcdf4")
    if plot:
        _draw(
            result, alpha, f"{series.name} and {values.name}: field p = {result.pvalue:.2g}", plot
        )
    outcome = "significant" if result.pvalue <= alpha else "not significant"
    click.echo(
        f"The relation of {series.name} to the field {values.name} is {outcome} at the "
        f"{100 * alpha:g}% level.\n"
    )
    click.echo(in_flags(result.summary()))
    others = [
        ("warning", text)
        for text in warnings
        if not any(in_flags(c) == text for c in result.local.cautions)
    ]
    click.echo(aligned([*note_lines(notes + more, verbose), *others, ("wrote", out)]))
