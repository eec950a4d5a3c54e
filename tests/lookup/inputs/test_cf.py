"""The CF conventions, in Python, `corr` and `map` alike."""

import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import critcorr

N = 72
X, Y = np.random.default_rng(3).normal(size=(2, N)).round(2)
Y = (X + Y).round(2)
EDGES = pd.date_range("1966", periods=N + 1, freq="MS")
SERIES = pd.Series(Y, EDGES[:-1], name="b")
DAYS = (EDGES - EDGES[0]).days.to_numpy()
NOLEAP = np.r_[0, np.tile(EDGES[:12].days_in_month, N // 12).cumsum()]
SINCE = "days since 1966-01-01"


def write(
    path, times, units, values=X, bounds=None, calendar="standard", kind="f8", cells=(), **attrs
):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": len(times), "nv": 2, "cell": 2}.items():
            file.createDimension(name, size)
        time = file.createVariable("time", "f8", "time")
        time[:], time.units, time.calendar = times, units, calendar
        if bounds is not None:
            file.createVariable("tb", "f8", ("time", "nv"))[:] = np.transpose(bounds)
            time.bounds = "tb"
        variable = file.createVariable("a", kind, ("time", *cells))
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[:] = np.c_[values, values] if cells else values
    return path


def spoiled(values, mark):
    return np.r_[values[:-3], [mark] * 3]


CASES = {
    "stamped at the end": (DAYS[1:], SINCE, {"bounds": (DAYS[:-1], DAYS[1:])}, N),
    "closed by the last day": (DAYS[1:] - 1, SINCE, {"bounds": (DAYS[:-1], DAYS[1:] - 1)}, N),
    "no leap years": (
        NOLEAP[1:],
        SINCE,
        {"bounds": (NOLEAP[:-1], NOLEAP[1:]), "calendar": "noleap"},
        N,
    ),
    "months since": (np.arange(N) + 72.5, "months since 1960-01-01", {"calendar": "360"}, N),
    "years since": (np.arange(N) / 12 + 16, "years since 1950-1-1 00:00", {}, N),
    "valid_max": (DAYS[:-1], SINCE, {"values": spoiled(X, 77), "valid_max": 50.0}, N - 3),
    "valid_min": (DAYS[:-1], SINCE, {"values": spoiled(X, -77), "valid_min": -50.0}, N - 3),
    "a packed range": (
        DAYS[:-1],
        SINCE,
        {
            "values": spoiled((100 * X).round(), 7000),
            "kind": "i2",
            "scale_factor": 0.01,
            "add_offset": 280.0,
            "valid_range": np.int16([-900, 900]),
        },
        N - 3,
    ),
    "an unpacked range": (
        DAYS[:-1],
        SINCE,
        {
            "values": spoiled((100 * X).round(), 7000),
            "kind": "i2",
            "scale_factor": 0.01,
            "add_offset": 280.0,
            "valid_range": np.float32([270, 290]),
        },
        N - 3,
    ),
    "the default fill": (
        DAYS[:-1],
        SINCE,
        {"values": spoiled(X, netCDF4.default_fillvals["f4"]), "kind": "f4"},
        N - 3,
    ),
    "a packed default fill": (
        DAYS[:-1],
        SINCE,
        {"values": spoiled((100 * X).round(), -32767), "kind": "i2", "scale_factor": 0.01},
        N - 3,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_one_reading_everywhere(cli, tmp_path, case):
    times, units, more, n = CASES[case]
    path, expected = (
        write(tmp_path / "a.nc", times, units, **more),
        (n, np.corrcoef(X[:n], Y[:n])[0, 1]),
    )
    SERIES.to_csv(tmp_path / "b.csv", index_label="date")
    with xr.open_dataset(path, decode_times=units == SINCE) as file:
        for given in (file, file.a, file.a.chunk()):
            result = critcorr.corr_test(given, SERIES).compute()
            assert (int(result.n), float(result.statistic)) == pytest.approx(expected)
    fields = json.loads(cli("corr", path, tmp_path / "b.csv", "--json")[1])
    assert (fields["n"], fields["statistic"]) == pytest.approx(expected)
    assert (fields["start"][:4], "were taken as missing" in str(fields["notes"])) == ("1966", n < N)
    field = write(tmp_path / "field.nc", times, units, cells=("cell",), **more)
    assert cli("map", tmp_path / "b.csv", field, "-o", tmp_path / "map.nc")[0] == 0
    maps = xr.load_dataset(tmp_path / "map.nc")
    assert (maps.attrs["n"], float(maps.statistic[0])) == pytest.approx(expected)


@pytest.fixture
def end_stamped(tmp_path):
    return xr.load_dataset(write(tmp_path / "a.nc", DAYS[1:], SINCE, bounds=(DAYS[:-1], DAYS[1:])))


def test_bounds_outlast_arithmetic_and_are_missed_aloud(end_stamped, tmp_path):
    assert critcorr.corr_test(2 * end_stamped.a[6:] + 1, SERIES[6:]).n == N - 6
    (tmp_path / "a.nc").unlink()
    with pytest.raises(ValueError, match="Pass a Dataset"):
        critcorr.corr_test(end_stamped.a, SERIES)
    assert critcorr.corr_test(end_stamped.a, end_stamped.a**3).n == N  # These need no periods.
    assert critcorr.corr_test(end_stamped, SERIES).n == N


@pytest.mark.parametrize("step", ["MS", "D"])
@pytest.mark.parametrize("fault", ["absent", "incomplete"])
def test_unusable_bounds_get_advice_that_works(cli, tmp_path, fault, step):
    edges = pd.date_range("1966", periods=N + 1, freq=step)
    days, series = (edges - edges[0]).days.to_numpy(), pd.Series(Y, edges[:-1], name="b")
    series.to_csv(text := tmp_path / "b.csv", index_label="date")
    bounds = (np.r_[np.nan, days[1:-1]], days[1:]) if fault == "incomplete" else None
    path, field = (
        write(tmp_path / name, days[1:], SINCE, bounds=bounds, cells=cells)
        for name, cells in (("a.nc", ()), ("field.nc", ("cell",)))
    )
    for each in (path, field):
        with netCDF4.Dataset(each, "a") as file:
            file["time"].bounds = "tb"
    for command, flag in (
        (("corr", path, text), "--stamps1"),
        (("corr", text, path), "--stamps2"),
        (("map", text, field, "-o", tmp_path / "map.nc"), "--stamps2"),
    ):
        assert f"{flag} end" in cli(*command, "--json")[2]
        assert json.loads(cli(*command, flag, "end", "--json")[1])["n"] == N
    file = xr.load_dataset(path)
    with pytest.raises(ValueError, match=r"assign_coords\(time=x.time.values\)"):
        critcorr.corr_test(file, series)
    with pytest.warns(critcorr.AlignmentWarning, match="partly shared"):
        assert critcorr.corr_test(file.a.assign_coords(time=file.time.values), series).n == N - 1
    stated = file.assign_coords(time=pd.IntervalIndex.from_arrays(edges[:-1], edges[1:]))
    assert critcorr.corr_test(stated, series).statistic == pytest.approx(np.corrcoef(X, Y)[0, 1])


def test_seasonal_means_with_bounds_cover_only_their_season(rng, tmp_path):
    months = pd.Series(rng.normal(size=240), pd.date_range("1966", periods=240, freq="MS"))
    days = (months.index - EDGES[0]).days.to_numpy()
    winters, bounds = months.rolling(3).mean().to_numpy()[13::12], (days[11:-1:12], days[14::12])
    file = xr.load_dataset(write(tmp_path / "a.nc", bounds[1], SINCE, winters, bounds))
    for options in ({"align": "mean"}, {"months": "DJF"}):
        assert critcorr.corr_test(months, file, **options).statistic == pytest.approx(1)


def test_a_range_that_arithmetic_has_outdated_masks_nothing(tmp_path):
    path = write(tmp_path / "a.nc", DAYS[:-1], SINCE, X + 280, valid_range=[150.0, 400.0])
    with xr.set_options(keep_attrs=True):
        assert critcorr.corr_test(xr.load_dataset(path).a - 273, SERIES).n == N


@pytest.mark.parametrize(
    ("units", "calendar", "step"),
    [
        (SINCE, "noleap", "D"),
        ("days since 1500-01-01", "proleptic_gregorian", "D"),
        ("months since 1966-01-01", "standard", "M"),
        ("years since 1966-01-01", "standard", "Y"),
    ],
)
def test_any_step_may_be_stamped_at_its_end(tmp_path, units, calendar, step):
    edges = np.arange(N + 1)
    path = write(tmp_path / "a.nc", edges[1:], units, X, (edges[:-1], edges[1:]), calendar)
    series = SERIES.set_axis(pd.period_range(units[-10:], periods=N, freq=step))
    result = critcorr.corr_test(xr.load_dataset(path, decode_times=False), series)
    assert (int(result.n), float(result.statistic)) == pytest.approx((N, np.corrcoef(X, Y)[0, 1]))


def test_ages_meet_by_their_units(cli, tmp_path):
    ages = 3000 + 50 * np.arange(N)
    a = write(tmp_path / "a.nc", ages / 1000, "ky BP")
    b = write(tmp_path / "b.nc", ages[5:], "years BP", Y[5:])
    fields = json.loads(cli("corr", a, b, "--json")[1])
    assert fields["statistic"] == pytest.approx(np.corrcoef(X[5:], Y[5:])[0, 1])
