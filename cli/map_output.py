"""A result's maps: as a file, and as a picture."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import click
import numpy as np

import critcorr
from critcorr.aliases import DataArray
from critcorr.cli.output import TABLE_ENDINGS, write_table
from critcorr.cli.plot import save
from critcorr.cli.reader.containers import open_netcdf
from critcorr.cli.reader.settings import InputError
from critcorr.messages import for_shell
from critcorr.results.base import Result, adjusted, coverage
from critcorr.results.maps import draw_map, globe_of
from critcorr.results.pictures import blank_figure
from critcorr.tables.atomic import replacing

Maps = dict[str, DataArray]

_MEANINGS = {
    "statistic": "correlation with the index",
    "pvalue": "p-value of the cell on its own",
    "pvalue_adjusted": "p-value adjusted for the false discovery rate",
    "pvalue_familywise": "p-value allowing for the whole map",
    "n": "times used",
    "lag": "steps by which the index leads, at the best lag",
    "slope": "change in the field for one unit of the index",
    "tau": "Kendall's tau of the field with time",
    "intercept": "the field where the index is 0",
    "stderr": "half the width of the slope's 95% interval, over 1.96",
    "low": "lower end of the slope's interval",
    "high": "upper end of the slope's interval",
}
_LARGEST_WHOLE = 2**63  # An attribute of NetCDF holds no more.


def digest(paths: list[str], choices: list[object]) -> str:
    """Return what tells some inputs from any others, but not where they lie."""
    return hashlib.sha256(repr([*map(os.path.realpath, paths), *choices]).encode()).hexdigest()[:16]


def usual_out(name: str, inputs: str, overwrite: bool) -> str:
    """Return the usual output, unless it holds anything but an earlier result for these inputs."""
    if overwrite or not Path(name).exists():
        return name
    with suppress(InputError), open_netcdf(name) as earlier:
        if str(earlier.attrs.get("inputs")) == inputs:
            return name
    raise click.UsageError(
        f"{name} exists, and is no result for these inputs; name another file with --out, or "
        "pass --overwrite"
    )


def maps_of(result: Result, *names: str) -> Maps:
    """Return these maps of a result, with its p-values and n. Refuse one with no answer."""
    if np.isnan(p := result.pvalue.to_numpy()).all():
        raise ValueError(" ".join(["No cell could be tested.", *map(for_shell, result.cautions)]))
    maps = {name: getattr(result, name) for name in (*names, "pvalue")}
    return maps | {
        "n": result.n.astype("int32"),
        "pvalue_adjusted": result.pvalue.copy(data=adjusted(p)),
    }


def overall(result: Result, maps: Maps, alpha: float) -> dict[str, object]:
    """Return the numbers for the whole field."""
    counts = maps["n"].to_numpy()[~np.isnan(maps["pvalue"].to_numpy())]
    start, end, _ = coverage(result)
    return {
        "n": int(counts.max()),
        "start": start,
        "end": end,
        "n_least": int(counts.min()),
        "cells": len(counts),
        "cells_significant": int((maps["pvalue_adjusted"] < alpha).sum()),
        "alpha": alpha,
    }


def _attribute(value: object) -> object:
    whole = type(value) is int and abs(value) < _LARGEST_WHOLE
    return value if whole or isinstance(value, str | float) else str(value)


def write_maps(maps: Maps, attributes: dict[str, object], path: Path, **meanings: str) -> None:
    """Write maps as NetCDF with these attributes, or as a table with a row to a cell."""
    import xarray as xr

    meanings = _MEANINGS | meanings
    out = xr.Dataset({name: v.assign_attrs(long_name=meanings[name]) for name, v in maps.items()})
    numeric = {dim: index for dim, index in out.indexes.items() if index.dtype.kind in "iuf"}
    ordered = [
        k for k, v in numeric.items() if v.is_monotonic_increasing or v.is_monotonic_decreasing
    ]
    out = out.sortby([dim for dim in numeric if dim not in ordered])  # As CF requires.
    if path.suffix.lower() in TABLE_ENDINGS:
        rows = out.to_dataframe().reset_index()
        return write_table(rows.assign(start=attributes["start"], end=attributes["end"]), path)
    out.attrs = {
        key: _attribute(value)
        for key, value in attributes.items()
        if value or key.endswith("pvalue")
    }
    out.attrs["source"] = f"critcorr {critcorr.__version__}"
    for coordinate in out.coords.values():
        coordinate.attrs.pop("bounds", None)  # Those variables are not copied.
    with replacing(path) as partial:
        return out.drop_encoding().to_netcdf(partial, engine="netcdf4")


def draw_maps(result: Result, maps: Maps, alpha: float, path: str) -> None:
    """Save a result's own map. That of the best lags gets the map of r beneath it."""
    count, globe = 1 + ("lag" in maps), globe_of(maps["pvalue"])
    figure = blank_figure(figsize=(9, 4.8 * count))
    axes = figure.subplots(
        count, squeeze=False, subplot_kw={"projection": globe and globe.projection}
    )
    result.plot(axes[0, 0], alpha)
    if count > 1:
        draw_map(axes[1, 0], maps["statistic"], maps["pvalue_adjusted"], alpha, "r", "At that lag")
    save(figure, path)
