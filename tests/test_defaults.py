"""What ordinary input gives under the default settings.

Each function without arguments is a case. It runs in an empty folder, and returns what critcorr
gave and what is right.
"""

import contextlib
import inspect
import io
import json
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from reference import assert_rate
from scipy.signal import lfilter

import critcorr
from critcorr.cli.main import main

N = 480
noise = np.random.default_rng(1990).standard_normal((N, 3, 4))
x, e, z = lfilter([1], [1, -0.5], np.random.default_rng(1991).standard_normal((3, N))).round(3)
y, t = x + e + z, np.arange(N)
kept = t % 20 != 7
uneven = np.cumsum(np.random.default_rng(1992).integers(5, np.where(t < 320, 15, 200)))  # Days.
months, days = (pd.date_range("1980-01-01", periods=N, freq=f) for f in ("MS", "D"))
edges = (pd.date_range("1980-01-01", periods=N + 1, freq="MS") - months[0]).days.to_numpy(float)
X, Y = (pd.Series(v, months.rename("date"), name=k) for k, v in {"x": x, "y": y}.items())
table = pd.DataFrame({"date": months, "x": x, "y": y})
grid = {"time": months, "lat": [0, 40, 80], "lon": [0, 90, 180, 270]}
field = xr.DataArray(y[:, None, None] + noise, grid, name="v")


def corr(a, b, given=None):
    """Pearson's r, after regressing out `given`."""
    basis = np.column_stack([np.ones(len(a))] + ([] if given is None else [given]))
    return np.corrcoef([v - basis @ np.linalg.lstsq(basis, v)[0] for v in (a, b)])[0, 1]


def means(v, first, length, step=12):
    return np.array([v[i : i + length].mean() for i in range(first, N - length + 1, step)])


def r(a, b, **options):
    return np.asarray(critcorr.corr_test(a, b, **options).statistic)[()]


def run(words):
    """Run the command beside x.csv and y.csv. A refusal is a ValueError, and a crash is not."""
    X.to_csv("x.csv"), Y.to_csv("y.csv")
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(words.split())
        except SystemExit:
            crashed = re.match(r"error: \w+Error", err.getvalue())
            raise (RuntimeError if crashed else ValueError)(err.getvalue()) from None
    return out.getvalue()


def cli(words):
    return json.loads(run(f"corr {words} --json"))["statistic"]


def mapped(values, words=""):
    """The r of x with the first cell, from `critcorr map`."""
    values.to_netcdf("field.nc")
    run(f"map x.csv field.nc --out result.nc {words}")
    return float(xr.load_dataset("result.nc").statistic[0, 0])


def or_refused(cause, work, right="refused", or_warned=False):
    """Got and right, where a refusal whose words match `cause` will do, or perhaps a warning."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        try:
            got = work()
        except ValueError as error:
            if re.search(cause, str(error), re.I):
                return "refused", "refused"
            raise
    warned = or_warned and any(re.search(cause, str(w.message), re.I) for w in raised)
    return ("warned", "warned") if warned else (got, right)


def survives(name, words):
    """Got and right for a file that a command must leave alone, refusing or writing elsewhere."""
    before = Path(name).read_bytes()
    or_refused(r"exist|already|overwrit|replac|" + Path(name).name, lambda: run(words))
    return "intact" if Path(name).read_bytes() == before else "replaced", "intact"


def bounded(time=edges[1:], shift=0, **own):
    """x as monthly means with CF bounds, stamped at their ends. `own` is said of the bounds."""
    stamps = "time", time, {"units": "days since 1980-01-01", "bounds": "time_bnds"}
    bounds = ("time", "nv"), np.c_[edges[:-1], edges[1:]] + shift, own
    return xr.Dataset({"v": ("time", x), "time_bnds": bounds}, {"time": stamps})


def stored(values, **attributes):
    """Write a monthly series, or a whole Dataset, to v.nc, and read it back."""
    plain = isinstance(values, np.ndarray)
    data = xr.Dataset({"v": ("time", values, attributes)}, {"time": months}) if plain else values
    data.to_netcdf("v.nc")
    return xr.load_dataset("v.nc")


def share(latitude):
    """Got and right for the significant area, if only the cells at 80 degrees correlate with x."""
    apart = noise - x[:, None, None] * np.polyfit(x, noise.reshape(N, -1), 1)[0].reshape(3, 4)
    cells = field.copy(data=apart + x[:, None, None] * np.array([[0], [0], [3]]))
    found = critcorr.field_test(X, cells.rename(lat=latitude), dim="time")
    area = np.cos(np.radians(grid["lat"]))
    return float(found.significant_share), area[2] / area.sum()


def by_local_clock(times, period):
    """Got and right for two unrelated series that are both high from 8 to 18 by the local clock."""
    values = np.random.default_rng(24).standard_normal((len(times), 2))
    d = pd.DataFrame(values + 4 * ((times.hour >= 8) & (times.hour < 18))[:, None], times)
    rest = d - d.groupby(times.time).transform("mean")
    return r(d[0], d[1], period=period), corr(rest[0], rest[1])


def rows_sorted_by_date():
    """Sorts newest-first rows by date: the lag follows the rows; differing years pair by year."""
    d = table[::-1].reset_index(drop=True).sort_values("date")
    years = pd.Series(x, 1500 + t), pd.Series(y, 1500 + t)[:9:-1]
    return [r(d.x, d.y, lag=1), r(*years)], [corr(x[:-1], y[1:]), corr(x[10:], y[10:])]


def kelvin_to_celsius():
    """Subtracts 273.15 in place from kelvin with a valid_range: every value still counts."""
    v = stored(280 + x, valid_range=[150.0, 350.0]).v
    v -= 273.15
    return r(v, Y), corr(x, y)


def anomalies_saved_with_a_range():
    """Saves anomalies that kept valid_min=0: all count, or a refusal names the valid range."""
    stored(x, valid_min=0.0)
    return or_refused("valid[ _](range|min)", lambda: cli("v.nc y.csv"), corr(x, y))


def end_stamps_from_two_files():
    """Opens end-stamped months by open_mfdataset: they go by their bounds, or a refusal says so."""
    bounded().isel(time=t[:240]).to_netcdf("1.nc"), bounded().isel(time=t[240:]).to_netcdf("2.nc")
    with xr.open_mfdataset(["1.nc", "2.nc"], data_vars="minimal") as both:
        return or_refused("bounds", lambda: r(both.v, Y), corr(x, y))


def end_stamps_with_months_dropped():
    """Drops some end-stamped months from a file's variable: the rest go by their bounds."""
    return r(stored(bounded()).v[kept], Y), corr(x[kept], y[kept])


def bounds_with_their_own_units():
    """Gives bounds that count from another year: read in their units, or refused by name."""
    bounded(shift=365, units="days since 1979-01-01").to_netcdf("v.nc")
    return or_refused("bounds|time_bnds", lambda: cli("v.nc y.csv"), corr(x, y))


def zone_in_the_time_units():
    """Gives months counted from midnight at +09:00: they are the months of that zone."""
    time = "time", edges[:-1], {"units": "days since 1980-01-01 00:00:00 +09:00"}
    xr.Dataset({"v": ("time", x)}, {"time": time}).to_netcdf("v.nc")
    return cli("v.nc y.csv"), corr(x, y)


def bounds_after_a_resample():
    """Resamples a Dataset to years, which averages its bounds too: the periods are the years."""
    yearly = stored(bounded(edges[:-1] + 14)).resample(time="YS").mean()
    if "time_bnds" not in yearly.variables:
        pytest.skip("this xarray drops the bounds, and stamps without theirs are refused")
    return r(yearly, Y, align="mean"), corr(means(x, 0, 12), means(y, 0, 12))


def code_among_anomalies():
    """Gives a unit-sized index with -9.99 for missing: those rows are omitted."""
    table.assign(x=np.where(kept, x, -9.99)).to_csv("t.csv", index=False)
    return cli("t.csv"), corr(x[kept], y[kept])


def code_among_positive_values():
    """Gives concentrations with -200 for missing: omitted, or a refusal names the value."""
    table.assign(x=np.where(kept, 1000 + 150 * x, -200)).to_csv("t.csv", index=False)
    return or_refused("-200", lambda: cli("t.csv"), corr(x[kept], y[kept]))


def code_in_a_field():
    """Maps a field with an undeclared -999.9: omitted, or a refusal names the value."""
    coded = field.where(xr.DataArray(kept, dims="time"), -999.9)
    return or_refused("-999", lambda: mapped(coded), corr(x[kept], field.values[kept, 0, 0]))


def map_beside_a_map_nc():
    """Maps without --out where a map.nc exists: that file is left as it is."""
    field.to_netcdf("field.nc"), field[0].to_netcdf("map.nc")
    return survives("map.nc", "map x.csv field.nc")


def generate_beside_another_table():
    """Generates into a folder that holds a table of other lengths: that table is left as it is."""
    words = "generate --out mine --names product --pairs 1e6 --threads 1 --lengths"
    run(f"{words} 8")
    return survives("mine/product.parquet", f"{words} 9")


def private_output():
    """Writes results over a file of mode 600: the mode stays."""
    table.assign(z=z).to_csv("t.csv", index=False), Path("pairs.csv").touch(0o600)
    or_refused("pairs.csv", lambda: run("corr t.csv --out pairs.csv"))
    return oct(Path("pairs.csv").stat().st_mode & 0o777), "0o600"


def winters_labelled_with_two_years():
    """Tests months="DJF" against winters labelled 1980/81: that is December 1980 to February."""
    winters = pd.Series(means(y, 11, 3), [f"{k}/{(k + 1) % 100:02}" for k in range(1980, 2019)])
    return r(X, winters, months="DJF"), corr(means(x, 11, 3), means(y, 11, 3))


def winters_from_a_resample():
    """Tests months="DJF" against the December rows of a QS-DEC resample: the same winters meet."""
    seasons = Y["1980-12":"2019-11"].resample("QS-DEC").mean()
    got = r(X, seasons[seasons.index.month == 12], months="DJF")
    return got, corr(means(x, 11, 3), means(y, 11, 3))


def water_years_against_years():
    """Pairs a YS-OCT resample with years: October 1980 to September 1981 meets 1981."""
    water = Y["1980-10":"2019-09"].resample("YS-OCT").mean()
    got = r(pd.Series(means(x, 9, 12), range(1981, 2020)), water)
    return got, corr(means(x, 9, 12), means(y, 9, 12))


def month_names_sorted_as_text():
    """Groups by labels such as "Jan 1980", which sorts them as text: the trend is that in time."""
    d = pd.DataFrame({"x": x + t / 50, "y": y - t / 50}).groupby(months.strftime("%b %Y")).mean()
    return r(d.x, d.y, trend="ct"), corr(x, y, t)


def dates_in_digits_sorted_as_text():
    """Groups by months written 1/1/1980, 2/1/1980 and so on: a lag is a month."""
    d = table[["x", "y"]].groupby(np.array([f"{m.month}/1/{m.year}" for m in months])).mean()
    return r(d.x, d.y, lag=1), corr(x[:-1], y[1:])


def share_of_a_field():
    """Calls field_test on a latitude grid with no weights: the share is one of area."""
    return share("lat")


def span_of_a_reversed_field():
    """Maps --sel time=1982:1991 of a field stored newest first: those years are used."""
    return mapped(field[::-1], "--sel time=1982:1991"), corr(x[24:144], field.values[24:144, 0, 0])


def span_of_decimal_years():
    """Maps --sel time=1982:1991 of a field in decimal years: the last year counts whole."""
    got = mapped(field.assign_coords(time=1980 + (t + 0.5) / 12), "--sel time=1982:1991")
    return got, corr(x[24:144], field.values[24:144, 0, 0])


def span_with_an_open_end():
    """Maps --sel time=2010-07: with no end: the months from then on are used."""
    return mapped(field, "--sel time=2010-07:"), corr(x[366:], field.values[366:, 0, 0])


def local_days_spelled_in_utc():
    """Pairs Tokyo's midnights, in UTC, with dates: by local day, or a warning or refusal."""
    tokyo = pd.Series(x, days.tz_localize("Asia/Tokyo").tz_convert("UTC"))
    return or_refused("zone|midnight|local", lambda: r(tokyo, Y.set_axis(days)), corr(x, y), True)


def weeks_labelled_by_their_start():
    """Aligns days with W-MON weeks labelled left: Monday to Sunday, or a warning or refusal."""
    weeks = Y.set_axis(days)[6:475].resample("W-MON", label="left", closed="left").mean()
    right = corr(means(x, 6, 7, 7)[:67], weeks)
    return or_refused("week", lambda: r(X.set_axis(days), weeks, align="mean"), right, True)


def weeks_from_cut():
    """Aligns days with means over pd.cut's intervals: each holds its right end, not its left."""
    weeks = Y.groupby(pd.cut(days, days[::7]), observed=True).mean()
    return r(X.set_axis(days), weeks, align="mean"), corr(means(x, 1, 7, 7), means(y, 1, 7, 7))


def days_from_noon_to_noon():
    """Aligns hours with resample("24h", offset="12h"): noon to noon, or a warning or refusal."""
    hours = pd.date_range("1980-01-01 12:00", periods=N, freq="h")
    daily = Y.set_axis(hours).resample("24h", offset="12h").mean()
    right = corr(means(x, 0, 24, 24), daily)
    return or_refused("noon|12:00", lambda: r(X.set_axis(hours), daily, align="mean"), right, True)


def missing_in_a_given_file():
    """Passes --missing 0 with --given FILE: the covariate's zeros are missing too."""
    pd.DataFrame({"date": months, "z": np.where(kept, z + 10, 0)}).to_csv("z.csv", index=False)
    table.assign(x=x + 20, y=y + 20).to_csv("t.csv", index=False)
    return cli("t.csv --given z.csv --missing 0"), corr(x[kept], y[kept], z[kept])


def where_in_a_given_file():
    """Passes --where with --given FILE, which has the same column: its rows are chosen too."""
    both = pd.concat([table.assign(site="A", z=z), table.assign(site="B", x=e, z=z[::-1])])
    both.drop(columns="z").to_csv("t.csv", index=False), both.to_csv("z.csv", index=False)
    return cli("t.csv --x x --y y --where site=A --given z.csv:z"), corr(x, y, z)


def daily_cycle_over_a_clock_change():
    """Passes period=24 for local hours into summer time: the means go by the local hour."""
    hours = pd.date_range("2021-03-01", periods=1344, freq="h", tz="Europe/Berlin")
    return by_local_clock(hours, 24)


def trend_on_uneven_dates():
    """Passes trend="ct" for samples that grew rarer: the line is fitted at the true dates."""
    dates = days[0] + pd.to_timedelta(uneven, "D")
    got = r(pd.Series(x + uneven / 900, dates), pd.Series(y - uneven / 900, dates), trend="ct")
    return got, corr(x, y, uneven)


def frames_with_other_columns():
    """Pairs two frames that share no column name: a refusal names the columns."""
    a, b = pd.DataFrame({"north": x, "south": e}), pd.DataFrame({"South": z, "North": y})
    return or_refused("column", lambda: r(a, b))


def regression_on_a_frame():
    """Calls linregress on four named columns: the rows carry the names, or a refusal says why."""
    four = pd.DataFrame({"rain": x, "heat": e, "wind": z, "snow": noise[:, 0, 0]}, months)

    def names():
        text = critcorr.linregress(four, Y).to_frame().to_string()
        return " ".join(name for name in four if name in text) or "no names"

    return or_refused("column|covariate", names, " ".join(four))


def pearsonr_with_a_nan():
    """Calls pearsonr with one NaN: it is omitted, or a warning or a refusal names it."""
    a, right = np.r_[np.nan, x[1:]], corr(x[1:], y[1:])
    return or_refused(r"\bnan|missing", lambda: critcorr.pearsonr(a, y).statistic, right, True)


def categories_in_row_groups():
    """Gives Parquet with a categorical column and several row groups: it is read."""
    d = table.assign(observer=pd.Categorical(np.where(t < 240, "A", "B")))
    d.to_parquet("t.parquet", row_group_size=100)
    return cli("t.parquet --x x --y y"), corr(x, y)


def dates_as_string_views():
    """Gives Parquet whose dates are Arrow string_view: it is read."""
    pytest.importorskip("pyarrow", "21", "an older one cannot write them")
    dates = pa.array(list(months.strftime("%Y-%m-%d")), pa.string_view())
    pq.write_table(pa.table({"date": dates, "x": x, "y": y}), "t.parquet")
    return cli("t.parquet"), corr(x, y)


def unsigned_bytes():
    """Gives NetCDF bytes marked _Unsigned, whose valid_range 0, -6 means 0 to 250: all count."""
    counts = np.round(128 + 25 * x).astype("u1")
    stored(counts.view("i1"), _Unsigned="true", valid_range=np.int8([0, -6]))
    return cli("v.nc y.csv"), corr(counts, y)


def spaces_before_quotes():
    """Gives 3 MB of rows such as `0.4, "1.2"`: they are read, as a few of them are."""
    lines = "".join(f'{a:.3f}, "{b:.3f}"\n' for a, b in zip(x, y, strict=True))
    Path("t.csv").write_text("x, y\n" + 400 * lines)
    return cli("t.csv"), corr(x, y)


def too_many_lags():
    """Calls lag_test with range(10**10) in 4 GB of memory: a ValueError names the lags."""
    code = "import resource as r; r.setrlimit(r.RLIMIT_AS, (2**32, 2**32)); import critcorr, numpy"
    code += "; critcorr.lag_test(*numpy.random.default_rng(0).random((2, 99)), range(10**10))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    last = "".join(done.stderr.splitlines()[-1:])
    return "refused" if re.match("ValueError.*lag", last) else last, "refused"


def output_that_links_to_itself():
    """Names a loop of symbolic links as --out: one line of refusal names it."""
    table.assign(z=z).to_csv("t.csv", index=False), Path("loop.csv").symlink_to("loop.csv")
    return or_refused("loop.csv", lambda: run("corr t.csv --out loop.csv"))


def valid_time_against_time():
    """Pairs a series along valid_time with one along time: by their dates."""
    return r(stored(x).v.rename(time="valid_time")[12:], stored(y).v), corr(x[12:], y[12:])


CASES = [
    case
    for case in list(globals().values())
    if inspect.isfunction(case)
    and case.__module__ == __name__
    and not inspect.signature(case).parameters
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_it_is_right(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        got, right = case()
    assert got == (right if isinstance(right, str) else pytest.approx(right, abs=1e-5))


def test_a_daily_cycle_by_the_local_clock_is_no_relation(rng):
    hours = pd.date_range("2021-03-21", "2021-11-07", freq="h", tz="Europe/Berlin")
    for times in (hours[:340], hours[-340:]):
        day = 4 * ((times.hour >= 8) & (times.hour < 18))[:, None]
        a, b = (pd.DataFrame(rng.normal(size=(len(times), 300)) + day, times) for _ in "ab")
        for options in ({}, {"period": 24}):
            assert_rate(critcorr.corr_test(a, b, **options).pvalue < 0.05, 0, 0.06)


@pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")
def test_a_trend_on_uneven_times_is_no_relation(rng):
    trend = uneven[:, None] / 500
    a, b = (pd.DataFrame(rng.normal(size=(N, 300)) + trend, uneven + 0.5) for _ in "ab")
    assert_rate(critcorr.corr_test(a, b).pvalue < 0.05, 0, 0.06)


def test_a_map_replaces_its_own_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    field.to_netcdf("field.nc")
    assert run("map x.csv field.nc") == run("map x.csv field.nc")
    with pytest.raises(ValueError, match="--overwrite"):
        run("map y.csv field.nc")
    assert run("map y.csv field.nc --out map.nc")
