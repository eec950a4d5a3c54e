"""Maps have coastlines only where Cartopy has them on disk."""

import socket

import cartopy
import numpy as np
import pandas as pd
import pytest
import shapefile
import xarray as xr
from matplotlib.figure import Figure

import critcorr


@pytest.fixture
def result(rng):
    times = pd.date_range("1980", periods=240, freq="MS")
    grid = {"time": times, "lat": np.linspace(-90, 90, 4), "lon": np.arange(0, 360, 45)}
    field = xr.DataArray(rng.normal(size=(240, 4, 8)), grid, name="sst")
    return critcorr.corr_test(
        field[:, 1, 0].to_series().rename("soi"), field, dim="time", months="DJF"
    )


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    for key in ("data_dir", "pre_existing_data_dir"):
        monkeypatch.setitem(cartopy.config, key, tmp_path)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: pytest.fail("it tried a download"))
    return tmp_path


def test_without_the_data_a_map_is_plain_and_nothing_is_fetched(result, data_folder):
    (ax := result.plot()).figure.canvas.draw()
    assert not hasattr(ax, "projection")
    assert ax.get_title("left") == "Correlation of soi with sst, December to February, 1981 to 1999"


def test_with_the_data_it_has_a_projection_and_coastlines(result, data_folder):
    with shapefile.Writer(
        data_folder / "shapefiles/natural_earth/physical/ne_110m_coastline"
    ) as file:
        file.field("name", "C")
        file.line([[[-20, 10], [40, 30]]])
        file.record("shore")
    (ax := result.plot()).figure.canvas.draw()
    assert isinstance(ax.projection, cartopy.crs.Robinson)
    assert any(type(own).__name__ == "FeatureArtist" for own in ax.get_children())


def mapped(rng, lat, lon, ax=None):
    grid = {"time": pd.date_range("2000", periods=40, freq="MS"), "lat": lat, "lon": lon}
    field = xr.DataArray(rng.normal(size=(40, len(lat), len(lon))), grid)
    return critcorr.corr_test(field[:, 0, 0].to_series(), field, dim="time").plot(ax)


@pytest.mark.parametrize("projection", [cartopy.crs.PlateCarree(180), cartopy.crs.Mollweide(60)])
def test_on_the_users_own_projection_cells_lie_where_they_are(rng, data_folder, projection):
    ax = mapped(rng, [-20, 0, 20], [100, 120, 140], Figure().add_subplot(projection=projection))
    place = projection.transform_point(120, 10, cartopy.crs.PlateCarree())
    drawn = ax.collections[0].get_transform().transform([[120, 10]])
    np.testing.assert_allclose(drawn, ax.transData.transform([place]), atol=1)


def test_across_the_date_line_cells_keep_their_width(rng, data_folder):
    ax = mapped(rng, [-10, 0, 10], np.r_[140:180:10, -180:-80:10], Figure().add_subplot())
    edges = np.asarray(ax.collections[0].get_coordinates())[0, :, 0]
    np.testing.assert_allclose(edges, np.arange(135, 280, 10))
