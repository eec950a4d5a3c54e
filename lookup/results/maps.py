"""Maps of a result. With Cartopy and its data they have a projection and coastlines."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from critcorr.aliases import Axes, Numbers
from critcorr.inputs.weights import LATITUDES, latitude_of, longitude_of
from critcorr.results.pictures import legend_above, matplotlib_part
from critcorr.results.text import percent

if TYPE_CHECKING:
    from cartopy import crs
    from cartopy.mpl.geoaxes import GeoAxes

_COLOURED = 0.99  # Of the cells lie within the colours. A few wild ones would pale the rest.
_UNTESTED = "0.75"  # Grey. It is the background, since Cartopy cannot wrap a colour for NaN.
_GLOBAL = (120, 300)  # Degrees of latitude and longitude. A wider map shows the whole globe.
_REGIONAL = 60  # Degrees of longitude. A narrower map needs finer coastlines.


class Globe(NamedTuple):
    """How a map lies on the Earth."""

    projection: "crs.Projection"
    degrees: "crs.PlateCarree"  # The system of the map's own coordinates.
    coastlines: list[object]  # Shapely's lines.


def _coastlines(scales: tuple[str, ...]) -> list[object] | None:
    """Return the first of Natural Earth's coastlines that is on disk. Nothing is downloaded."""
    import cartopy
    from cartopy.io import Downloader, shapereader

    for scale in scales:
        names = {"resolution": scale, "category": "physical", "name": "coastline"}
        source = Downloader.from_config(("shapefiles", "natural_earth", *names.values()))
        for place in (source.pre_downloaded_path, source.target_path):
            if (path := place(names | {"config": cartopy.config})) and Path(path).is_file():
                return list(shapereader.Reader(path).geometries())
    return None


def globe_of(values: Numbers) -> Globe | None:
    """Return that of a map by latitude and longitude, if Cartopy and its data are there."""
    names = latitude_of(values), longitude_of(values)
    if None in names:
        return None
    try:
        from cartopy import crs
    except ImportError:
        return None
    latitudes, longitudes = (values[name].to_numpy().astype(float) for name in names)
    scales = ("110m", "50m", "10m") if np.ptp(longitudes) > _REGIONAL else ("50m", "110m", "10m")
    if (coastlines := _coastlines(scales)) is None:
        return None
    whole = np.ptp(latitudes) > _GLOBAL[0] and np.ptp(longitudes) > _GLOBAL[1]
    middle = round((longitudes.min() + longitudes.max()) / 2)
    return Globe(
        (crs.Robinson if whole else crs.PlateCarree)(middle), crs.PlateCarree(), coastlines
    )


def _hatch(ax: Axes, marks: np.ndarray, corners: np.ndarray, style: dict[str, Any]) -> None:
    """Lay one hatching over all the runs of marked cells, so that it shows at any resolution."""
    rows, edges = np.nonzero(np.diff(marks, axis=1, prepend=False, append=False))
    boxes = [
        np.concatenate([corners[i, a : b + 1], corners[i + 1, a : b + 1][::-1]])
        for i, a, b in zip(rows[::2], edges[::2], edges[1::2], strict=True)
    ]
    collection = matplotlib_part("collections").PolyCollection(boxes, **style)
    ax.add_collection(collection, autolim=False)


def _edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of cells, halfway between their centres."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    outer = np.r_[2 * centres[0] - centres[1], centres, 2 * centres[-1] - centres[-2]]
    return (outer[1:] + outer[:-1]) / 2


def draw_map(
    ax: Axes | None, values: Numbers, adjusted: Numbers, alpha: float, what: str, title: str
) -> Axes:
    """Draw values over two dimensions, hatched where they are significant. Return the axes.

    With no `ax` it makes a figure. `what` names the values; "r" has the scale from -1 to 1.
    """
    globe, names, centres = globe_of(values), ["", ""], list(map(np.arange, values.shape))
    if ax is None:
        placing = {"projection": globe and globe.projection}
        ax = matplotlib_part("pyplot").subplots(
            figsize=(8, 4.5), layout="constrained", subplot_kw=placing
        )[1]
    if hasattr(values, "dims"):
        last = values.dims[1]
        turned = str(last).lower() in LATITUDES or last == latitude_of(values)
        names = values.dims[::-1] if turned else values.dims
        values, adjusted = (
            v.transpose(*names).sortby([dim for dim in names if dim in v.coords])
            for v in (values, values.copy(data=np.asarray(adjusted)))
        )
        centres = [values[dim].to_numpy() for dim in names]
    sizes = np.abs(values := np.asarray(values, float))
    most = 1 if what == "r" or np.isnan(sizes).all() else np.nanquantile(sizes, _COLOURED) or 1
    ax.set_facecolor(_UNTESTED)
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -most, "vmax": most, "rasterized": True}
    hatching = {"facecolor": "none", "edgecolor": "k", "linewidth": 0, "hatch": "////"}
    if globe and hasattr(ax, "projection"):
        up, across = (_edges(middles.astype(float)) for middles in centres)
        up, place = up.clip(-90, 90), {"transform": globe.degrees}
        mesh = ax.pcolormesh(across, up, values, **style, **place)
        corners = np.stack(np.meshgrid(across, up), axis=-1)
        earth: GeoAxes = ax
        earth.add_geometries(
            globe.coastlines, globe.degrees, facecolor="none", edgecolor="0.15", lw=0.6
        )
        lines = earth.gridlines(draw_labels=["left", "bottom"], linewidth=0.3, color="0.5")
        lines.xlabel_style = lines.ylabel_style = {"size": 8}
    else:
        mesh, place = ax.pcolormesh(*centres[::-1], values, shading="nearest", **style), {}
        corners = np.asarray(mesh.get_coordinates())
        ax.set_xlabel(names[1], parse_math=False)
        ax.set_ylabel(names[0], parse_math=False)
    _hatch(ax, np.asarray(adjusted) < alpha, corners, hatching | place)
    patch = matplotlib_part("patches").Patch
    keys = [patch(**hatching, label=f"significant at a false discovery rate of {percent(alpha)}")]
    keys += [patch(facecolor=_UNTESTED, label="not tested")] * bool(np.isnan(values).any())
    legend_above(ax, handles=keys, ncols=2)
    ax.set_title(title, loc="left", fontsize=10, pad=24, parse_math=False)
    bar = ax.inset_axes((1.03, 0, 0.025, 1))
    ax.figure.colorbar(mesh, bar, extend="neither" if what == "r" else "both").set_label(
        what, parse_math=False
    )
    return ax
