"""Maps of a result. With Cartopy and its data they have a projection and coastlines."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from critcorr.aliases import Axes, DataArray, Numbers
from critcorr.inputs.geography import CIRCLE, latitude_of, longitude_of, on_sphere
from critcorr.results.pictures import legend_above, matplotlib_part
from critcorr.results.text import percent

if TYPE_CHECKING:
    from cartopy import crs
    from cartopy.mpl.geoaxes import GeoAxes

_COLOURED = 0.99  # Of the cells lie within the colours. A few wild ones would pale the rest.
_UNTESTED = "0.75"  # Grey. It is the background, since Cartopy cannot wrap a colour for NaN.
_GLOBAL = (120, 300)  # Degrees of latitude and longitude. A wider map shows the whole globe.
_BREAK = 1.5  # A gap in longitude that is so many times the others is where the map should end.
_REGIONAL = 60  # Degrees of longitude. A narrower map needs finer coastlines.


class Globe(NamedTuple):
    """How a map lies on the Earth."""

    projection: "crs.Projection"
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
    if not _is_geographic(values):
        return None
    try:
        from cartopy import crs
    except ImportError:
        return None
    longitudes, latitudes = np.moveaxis(_corners(_arranged(values)), -1, 0)
    scales = ("110m", "50m", "10m") if np.ptp(longitudes) > _REGIONAL else ("50m", "110m", "10m")
    if (coastlines := _coastlines(scales)) is None:
        return None
    whole = np.ptp(latitudes) > _GLOBAL[0] and np.ptp(longitudes) > _GLOBAL[1]
    middle = round((longitudes.min() + longitudes.max()) / 2)
    return Globe((crs.Robinson if whole else crs.PlateCarree)(middle), coastlines)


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
    """Return the edges of cells along the first axis, halfway between their centres."""
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    outer = np.array([2 * centres[0] - centres[1], *centres, 2 * centres[-1] - centres[-2]])
    return (outer[1:] + outer[:-1]) / 2


def _is_geographic(values: Numbers) -> bool:
    """Whether a map's cells have latitudes and longitudes."""
    return np.ndim(values) == 2 and None not in (latitude_of(values), longitude_of(values))


def _arranged(values: DataArray) -> DataArray:
    """Return a map with latitude first, in order, and unbroken where it crosses the date line."""
    latitude, longitude = latitude_of(values), longitude_of(values)
    if latitude is not None and values[latitude].dims == values.dims[1:]:
        values = values.T
    if longitude is not None and values[longitude].ndim == 1:
        degrees = np.sort(values[longitude].to_numpy().astype(float))
        gaps = np.diff(degrees, append=degrees[0] + CIRCLE)
        if gaps.max() > _BREAK * max(gaps[-1], np.median(gaps)):
            moved = values[longitude] + CIRCLE * (values[longitude] <= degrees[gaps.argmax()])
            values = values.assign_coords({longitude: moved.assign_attrs(values[longitude].attrs)})
    along = {values[k].dims: k for k in (*values.dims, latitude, longitude) if k in values.coords}
    return values.sortby([name for dims, name in along.items() if len(dims) == 1])


def _corners(values: DataArray) -> np.ndarray:
    """Return the longitude and the latitude of the corners of an arranged map's cells."""
    longitude, latitude = (
        values[name(values)].astype(float) for name in (longitude_of, latitude_of)
    )
    if latitude.ndim == 1:
        across, up = _edges(longitude.to_numpy()), _edges(latitude.to_numpy()).clip(-90, 90)
        return np.stack(np.meshgrid(across, up), axis=-1)
    points = on_sphere(*(v.transpose(*values.dims).to_numpy() for v in (latitude, longitude)))
    x, y, z = _edges(_edges(points).swapaxes(0, 1)).T
    east = np.unwrap(np.unwrap(np.arctan2(y, x), axis=0), axis=1)
    return np.degrees(np.stack([east, np.arctan2(z, np.hypot(x, y))], axis=-1))


def _draw_on_earth(ax: "GeoAxes", globe: Globe | None) -> dict[str, Any]:
    """Draw the grid and any coastlines, and return the style that places degrees on the axes."""
    from cartopy import crs

    if globe:
        lines = {"facecolor": "none", "edgecolor": "0.15", "lw": 0.6}
        ax.add_geometries(globe.coastlines, crs.PlateCarree(), **lines)
    grid = ax.gridlines(draw_labels=["left", "bottom"], linewidth=0.3, color="0.5")
    grid.xlabel_style = grid.ylabel_style = {"size": 8}
    return {"transform": crs.PlateCarree()}


def _centres(ax: Axes, values: Numbers) -> list[np.ndarray]:
    """Label plain axes, and return where the cells lie along each. Text is only counted."""
    centres = [np.arange(size) for size in values.shape]
    for k, (axis, dim) in enumerate(
        zip((ax.yaxis, ax.xaxis), getattr(values, "dims", ()), strict=False)
    ):
        axis.set_label_text(str(dim), parse_math=False)
        if (labels := values[dim].to_numpy()).dtype.kind in "iufM":
            centres[k] = labels
        else:
            axis.set_ticks(centres[k], map(str, labels), parse_math=False)
    return centres


def draw_map(
    ax: Axes | None, values: Numbers, adjusted: Numbers, alpha: float, what: str, title: str
) -> Axes:
    """Draw values over two dimensions, hatched where they are significant. Return the axes.

    With no `ax` it makes a figure. `what` names the values; "r" has the scale from -1 to 1.
    """
    globe = globe_of(values)
    if ax is None:
        placing = {"projection": globe and globe.projection}
        ax = matplotlib_part("pyplot").subplots(
            figsize=(8, 4.5), layout="constrained", subplot_kw=placing
        )[1]
    if hasattr(values, "dims"):  # It is a DataArray.
        values, adjusted = _arranged(values), _arranged(values.copy(data=np.asarray(adjusted)))
    sizes = np.abs(numbers := np.asarray(values, float))
    most = 1 if what == "r" or np.isnan(sizes).all() else np.nanquantile(sizes, _COLOURED) or 1
    ax.set_facecolor(_UNTESTED)
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -most, "vmax": most, "rasterized": True}
    hatching = {"facecolor": "none", "edgecolor": "k", "linewidth": 0, "hatch": "////"}
    if _is_geographic(values) and hasattr(ax, "gridlines"):  # These are Cartopy's axes.
        corners, place = _corners(values), _draw_on_earth(ax, globe)
        mesh = ax.pcolormesh(corners[..., 0], corners[..., 1], numbers, **style, **place)
    else:
        mesh = ax.pcolormesh(*_centres(ax, values)[::-1], numbers, shading="nearest", **style)
        place = {}
        corners = np.asarray(mesh.get_coordinates())
    _hatch(ax, np.asarray(adjusted) < alpha, corners, hatching | place)
    patch = matplotlib_part("patches").Patch
    keys = [patch(**hatching, label=f"significant at a false discovery rate of {percent(alpha)}")]
    keys += [patch(facecolor=_UNTESTED, label="not tested")] * bool(np.isnan(numbers).any())
    legend_above(ax, title, handles=keys, ncols=2)
    bar = ax.inset_axes((1.03, 0, 0.025, 1))
    ax.figure.colorbar(mesh, bar, extend="neither" if what == "r" else "both").set_label(
        what, parse_math=False
    )
    return ax
