"""`critcorr map`, on data as archives hold it."""

import json
import threading
import warnings

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import critcorr
from critcorr.cli import fields
from critcorr.inputs import validity

TIMES = pd.date_range("1990", periods=120, freq="MS")
GRID = {"level": [850, 500], "lat": np.linspace(60, -60, 5), "lon": np.arange(0, 360, 60)}
RNG = np.random.default_rng(4)
INDEX = pd.Series(RNG.normal(size=120), TIMES, name="index")
FIELD = xr.DataArray(RNG.normal(size=(120, 2, 5, 6)), {"time": TIMES} | GRID, name="z")
FIELD[2:, :, :2] += INDEX.to_numpy()[:-2, None, None, None]
FIELD[..., -1, :3] = np.nan
LEVEL = FIELD.sel(level=500)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    INDEX.to_csv("i.csv", index_label="date")
    for year, part in FIELD.groupby("time.year"):  # Each counts its times from its own start.
        part.to_netcdf(f"y{year}.nc", encoding={"z": {"zlib": True, "chunksizes": (1, 1, 5, 6)}})

    def mapped(*args):
        status, out, err = cli("map", "i.csv", "--out", "map.nc", *args, "--json")
        assert (status, err) == (0, "")
        return json.loads(out), xr.load_dataset("map.nc")

    return mapped


def assert_as_python(found, field=LEVEL, index=INDEX):
    expected = critcorr.field_test(index, field, dim="time", weights=np.cos(np.radians(field.lat)))
    assert found[0]["pvalue"] == expected.pvalue == found[1].field_pvalue
    np.testing.assert_allclose(found[1].pvalue, expected.local.pvalue, rtol=1e-4)


@pytest.mark.parametrize("chunk", [2**22, 1800, 200])  # In memory; lazy; through a copy.
def test_files_and_patterns_are_joined_in_time(run, monkeypatch, tmp_path, chunk):
    monkeypatch.setattr(fields, "_CHUNK", chunk)
    for names in (["y*.nc"], [f"y{year}.nc" for year in range(1999, 1989, -1)]):
        assert_as_python(found := run(*names, "--sel", "level=500"))
    assert [found[0][k] for k in ("n", "start", "end", "cells")] == [120, "1990-01", "1999-12", 27]
    assert not list(tmp_path.glob(".*"))


def test_the_copy_is_read_and_written_by_one_thread_so_that_it_cannot_deadlock(run, monkeypatch):
    valid, threads = validity.written, set()

    def noting(block):
        threads.add(threading.current_thread())
        return block

    def watched(part):
        if part.chunks and len(part) == 12:  # A year's file, and not the finished copy.
            part = part.copy(data=part.data.map_blocks(noting, meta=np.empty(0, part.dtype)))
        return valid(part)

    monkeypatch.setattr(fields, "_CHUNK", 200)
    monkeypatch.setattr(validity, "written", watched)
    run("y*.nc", "--sel", "level=500")
    assert threads == {threading.current_thread()}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_zarr_store(run):
    LEVEL.chunk(time=12).to_zarr("z.zarr")
    assert_as_python(run("z.zarr"))


@pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")
def test_parts(run):
    parts = "level=500", "lat=-30:30", "lon=-60:60", "time=1992:1998"
    found = run("y*.nc", *(word for part in parts for word in ("--sel", part)))
    assert_as_python(
        found,
        LEVEL.sel(lat=[30, 0, -30], lon=[300, 0, 60], time=slice("1992", "1998")),
    )
    assert list(found[1].lon) == [-60, 0, 60] and found[1].attrs["end"] == "1998-12"


def test_wrapped_longitudes_lose_a_valid_range_that_would_mask_them(run):
    ranged = LEVEL.copy()
    ranged.lon.attrs.update(units="degrees_east", valid_range=np.array([0.0, 360.0]))
    ranged.to_netcdf("ranged.nc")
    run("ranged.nc", "--sel", "lon=-60:60")
    with netCDF4.Dataset("map.nc") as file:
        assert file["lon"][:].tolist() == [-60, 0, 60]


def xarray_r(x, y):
    """Older versions of xarray warn of the cells that have no values."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return xr.corr(x, y, "time")


def test_two_fields_are_mapped_cell_by_cell(run, cli):
    other = (FIELD.sel(level=850) + LEVEL).drop_vars("level", errors="ignore").rename("w")
    LEVEL.to_netcdf("a.nc"), other[12:].to_netcdf("b.nc")
    status, out, _ = cli("map", "a.nc", "b.nc", "--out", "two.nc", "--json")
    assert not status and (json.loads(out)["cells"], json.loads(out)["n"]) == (27, 108)
    found = xr.load_dataset("two.nc")
    np.testing.assert_allclose(found.statistic, xarray_r(LEVEL, other[12:]), atol=1e-6)
    with pytest.warns(critcorr.AlignmentWarning):
        expected = critcorr.corr_test(LEVEL, other[12:], dim="time").pvalue
    np.testing.assert_allclose(found.pvalue, expected, rtol=1e-4)
    other.assign_coords(lat=other.lat + 1).to_netcdf("b.nc")
    assert "lat" in cli("map", "a.nc", "b.nc", "--out", "two.nc")[2]


def test_a_field_is_transformed_like_an_index(run):
    np.exp(LEVEL).to_netcdf("positive.nc")
    found = run("positive.nc", "--transform", "diff:growth")
    expected = xarray_r(xr.DataArray(np.diff(INDEX), {"time": TIMES[1:]}), LEVEL.diff("time"))
    np.testing.assert_allclose(found[1].statistic, expected, atol=1e-6)


def test_a_map_does_not_replace_data_or_a_map_of_another_kind(run, cli):
    LEVEL.to_netcdf("a.nc")
    assert cli("trend", "a.nc", "--out", "trend.nc")[0] == 0
    for out in ("y1990.nc", "trend.nc"):
        assert "--overwrite" in cli("map", "i.csv", "a.nc", "--out", out)[2]
    run("a.nc")
    assert "--overwrite" in cli("trend", "a.nc", "--out", "map.nc")[2]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("x*.nc", "no such file"),
        ("y*.nc --sel level=700", "its values are '850', '500'"),
        ("y*.nc --sel depth=1", "no dimension 'depth'"),
        ("y*.nc --sel level", "--sel takes"),
        ("y*.nc --sel time=2050", "no time in 2050"),
        ("y*.nc --plot a.png", "with --sel"),
        ("y*.nc -o y1993.nc", "is an input"),
        ("y1990.nc other.nc", "grids differ"),
    ],
)
def test_refusals(run, cli, args, message):
    FIELD[12:24, :, 1:].to_netcdf("other.nc")
    status, _, err = cli("map", "i.csv", *args.split())
    assert status and message in err and err.count("\n") == 1


def test_a_short_overlap_is_plain_to_see(run, cli):
    out = " ".join(cli("map", "i.csv", "y1994.nc", "y1995.nc")[1].split())
    assert "1994-01 to 1995-12: 24 rows used" in out and "24 common labels, of 120" in out


def test_lags_slopes_and_a_table_of_cells(run, cli):
    said, maps = run("y*.nc", "--sel", "level=500", "--lags", 3, "--plot", "a.png")
    assert (maps.lag[:2] == 2).all() and said["pvalue"] < 1e-6 and said["cells_significant"] >= 12
    maps = run("y*.nc", "--sel", "level=500", "--slope", "--lag", 2, "--plot", "a.png")[1]
    np.testing.assert_allclose(
        maps.low, critcorr.linregress(INDEX, LEVEL, dim="time", lag=2).confidence_interval().low
    )
    cli("map", "i.csv", "y*.nc", "-o", "cells.csv", "--seed", 10**40)
    assert len(pd.read_csv("cells.csv").dropna()) == 54
    assert run("y*.nc", "--seed", 10**40)[1].rng == str(10**40)


@pytest.mark.system
def test_on_a_cluster_and_when_it_is_lost(run, cli, monkeypatch):
    from distributed import LocalCluster

    from critcorr.generate import cluster as link

    monkeypatch.setattr(fields, "_CHUNK", 1800)
    monkeypatch.setattr(link, "_ANSWER_SECONDS", 3)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        args = "y*.nc", "--sel", "level=500", "--scheduler", cluster.scheduler_address
        assert_as_python(run(*args))
        assert cluster.scheduler.n_tasks > 0
        wait, once = link.Cluster.wait, threading.Lock()

        def lose(self, future):
            if once.acquire(blocking=False):
                cluster.close()
            return wait(self, future)

        monkeypatch.setattr(link.Cluster, "wait", lose)
        status, _, err = cli("map", "i.csv", *args, "-o", "lost.nc")
    assert status == 1 and "lost the Dask scheduler" in err and "Nothing was written" in err
