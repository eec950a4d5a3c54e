"""Where a field's cells lie on the Earth, by the CF conventions, and how large they are."""

import re
from collections.abc import Callable, Hashable

import numpy as np

from critcorr.aliases import DataArray, Numbers

CIRCLE = 360


def _is(coordinate: DataArray, word: str, direction: str) -> bool:
    """Whether numbers have a name such as `lat`, CF's standard name, or one of CF's six units."""
    units = re.fullmatch(
        f"degrees?(_{direction}|_?{direction[0].upper()})", str(coordinate.attrs.get("units"))
    )
    named = str(coordinate.name).lower() in (word, word[:3])
    found = units or named or coordinate.attrs.get("standard_name") == word
    return bool(found) and coordinate.dtype.kind in "iuf"


def _is_latitude(coordinate: DataArray) -> bool:
    return _is(coordinate, "latitude", "north") and bool(abs(coordinate).max() <= 90)


def is_longitude(coordinate: DataArray) -> bool:
    """Whether a coordinate is one."""
    return _is(coordinate, "longitude", "east")


def _of_grid(field: Numbers, wanted: Callable[[DataArray], bool]) -> Hashable | None:
    """Return a coordinate that is a dimension, or has two. A station's lies along another one."""
    coords = getattr(field, "coords", {})
    each = [
        *(name for name in coords if name in field.dims),
        *(k for k in coords if coords[k].ndim == 2),
    ]
    return next((name for name in each if wanted(coords[name])), None)


def latitude_of(field: Numbers) -> Hashable | None:
    """Return the name of the latitude of a labelled field's grid, or None."""
    return _of_grid(field, _is_latitude)


def longitude_of(field: Numbers) -> Hashable | None:
    """Return the name of its longitude, or None."""
    return _of_grid(field, is_longitude)


def on_sphere(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Return points of the unit sphere along a new last axis. Those know no date line."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def areas_of(field: DataArray) -> DataArray | None:
    """Return the relative area of each cell, or None if there is no grid of latitudes.

    That is the cosine of the latitude. On a curvilinear grid it is the area that a cell's steps
    along the two dimensions span.
    """
    if (north := latitude_of(field)) is None:
        return None
    latitude, east = field[north].reset_coords(drop=True).astype(float), longitude_of(field)
    if latitude.ndim == 1 or east is None or field[east].ndim == 1 or min(latitude.shape) < 2:
        return latitude.copy(data=np.cos(np.radians(latitude.to_numpy())))
    points = on_sphere(latitude.to_numpy(), field[east].transpose(*latitude.dims).to_numpy())
    areas = np.linalg.norm(np.cross(*np.gradient(points, axis=(0, 1))), axis=-1)
    # Some grids have no coordinates over land, which must not cost the coast its weight.
    return latitude.copy(data=np.where(np.isnan(areas), np.nanmedian(areas), areas))
