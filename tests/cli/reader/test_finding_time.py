"""The time is found by its values. Where it is not, the rows' order does not stand in for it."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from critcorr.cli.reader.settings import Settings
from critcorr.cli.reader.table import Table

MONTHS = pd.date_range("1966-01-01", periods=72, freq="MS", name="date")


def pair(n):
    a, b = np.random.default_rng(0).normal(size=(2, n))
    return (10 + a).round(3), (20 + a + 0.6 * b).round(3)


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")


def assert_is(result, x, y):
    assert isinstance(result, dict), result
    assert (result["n"], result["statistic"]) == (len(x), pytest.approx(np.corrcoef(x, y)[0, 1]))


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Return a command's JSON, or its error."""
    monkeypatch.chdir(tmp_path)

    def answer(line):
        status, out, err = cli(*shlex.split(line), "--json")
        return " ".join(err.split()) if status else json.loads(out)

    return answer


def test_unsorted_years_within_stacked_countries(run):
    x, y = pair(16)
    rows = [
        f"XX:FLOW(1.0),A,{area},M1,{2005 + i},{values[i]:.3f},A,0"
        for area, values, first in [("AAA", x, 3), ("BBB", y, 9), ("CCC", x + y, 0)]
        for i in np.roll(np.arange(16), -first)
    ]
    write("s.csv", "DATAFLOW,FREQ,REF_AREA,MEASURE,TIME_PERIOD,OBS_VALUE,OBS_STATUS,MULT", *rows)
    where = "--where1 REF_AREA=AAA --where2 REF_AREA=BBB"
    assert_is(run(f"corr s.csv s.csv {where} --x OBS_VALUE --y OBS_VALUE"), x, y)
    assert_is(run("corr s.csv --x AAA --y BBB"), x, y)
    assert "one for each 'REF_AREA'" in run("trend s.csv --y OBS_VALUE")


@given(
    order=st.permutations(range(12)),
    name=st.sampled_from(["TIME_PERIOD", "Jahrgang", "v7"]),
    place=st.integers(0, 2),
    spelling=st.sampled_from(["{}", '"{:,}"', "{}01", "{}01010030", "07.{}"]),
)
def test_years_are_found_in_any_order_place_and_name(
    tmp_path_factory, order, name, place, spelling
):
    x, y = pair(12)
    rows = [["a", "b"], *([str(x[k]), str(y[k])] for k in order)]
    times = [spelling.format(1990 + k) for k in order]
    if spelling == "07.{}":
        times = [f"{k + 1:02}.1990" for k in order]
    for row, time in zip(rows, [name, *times], strict=True):
        row.insert(place, time)
    write(path := tmp_path_factory.mktemp("years") / "f.csv", *map(",".join, rows))
    table = Table(str(path), Settings(), "")
    assert table.time_name == name and table.series(table.find("a")).tolist() == x.tolist()


@pytest.mark.parametrize("spelling", ["%Y%m%d%H%M", "%Y%m%d%H%M%S"])
def test_stamps_in_digits_pair_two_files(run, spelling):
    x, y = pair(96)
    stamps = pd.date_range("2015-06-01", periods=97, freq="30min").strftime(spelling)
    for name, values, part in (("a", x, range(72)), ("b", y, range(24, 96))):
        rows = (f"{stamps[k]},{stamps[k + 1]},{values[k]}" for k in part)
        write(f"{name}.csv", "# Site: XX-Aaa,,", f"TIMESTAMP_START,TIMESTAMP_END,{name}", *rows)
    assert_is(run("corr a.csv b.csv"), x[24:72], y[24:72])


def test_years_with_a_separator_of_thousands(run):
    write("f.csv", "year,area", *(f'"{1990 + k:,}",{v}' for k, v in enumerate(pair(30)[0])))
    result = run("trend f.csv")
    assert (result["start"], result["unit"]) == ("1990", "year")


def test_a_variable_of_dates_beside_a_counter(run):
    x, y = pair(72)
    date = (MONTHS.year * 100 + MONTHS.month).to_numpy(float)
    for name, values, part in [("a.nc", x, slice(60)), ("b.nc", y, slice(24, 72))]:
        count = ("time", np.arange(len(values[part])), {"units": "months"})
        data = {"date": ("time", date[part], {"units": "YYYYMM"}), "v": ("time", values[part])}
        xr.Dataset(data, {"time": count}).to_netcdf(name)
    for flags in ("", "--time date"):
        assert_is(run(f"corr a.nc b.nc {flags}"), x[24:60], y[24:60])


def test_weeks_that_start_on_sunday_have_their_own_week_53(run):
    x, y = pair(65)
    weeks = [(2014, w) for w in range(40, 54)] + [(2015, w) for w in range(1, 52)]
    rows = (f"Area 1,{year},{w},{a},{b}" for (year, w), a, b in zip(weeks, x, y, strict=True))
    write("f.csv", "REGION,YEAR,WEEK,RATE,VISITS", *rows)
    assert_is(run("corr f.csv"), x, y)
    assert run("read f.csv")["absent"] == 0


def test_nameless_parts_are_read_or_the_advice_names_them(run):
    x, y = pair(180)
    times = pd.date_range("2015", periods=180, freq="min")
    rows = (f"{t:%Y %j %m %d %H %M} {a} {b}" for t, a, b in zip(times, x, y, strict=True))
    write("f.dat", "Sometown", *rows)
    assert "--time" in (error := run("corr f.dat --x 7 --y 8")) and "--where" not in error
    assert_is(run("corr f.dat --x 7 --y 8 --time 1,3,4,5,6"), x, y)


UNREAD = {
    "text": [f"round {k}b" for k in range(30)],
    "words": [chr(97 + k // 6) + chr(97 + k % 6) for k in range(30)],
    "whole numbers": list(range(37, 37 + 7 * 30, 7)),
}


@pytest.mark.parametrize("kind", UNREAD)
@pytest.mark.parametrize(
    "line",
    [
        "corr f.csv f.csv --x a --y b",
        "corr f.csv --x a --y b --lag 1",
        "corr f.csv --x a --y b --lags 2",
        "corr f.csv --x a --y b --transform diff",
        "trend f.csv --y a",
    ],
)
def test_row_order_is_no_time_while_a_column_could_be(run, kind, line):
    x, y = pair(30)
    pd.DataFrame({"a": x, "b": y, "wave": UNREAD[kind]}).to_csv("f.csv", index=False)
    assert all(word in run(line) for word in ("'wave'", "--time", "--no-time", "critcorr read"))
    assert run(line + " --no-time")["n"] >= 28
    assert_is(run("corr f.csv --x a --y b"), x, y)  # Here each row pairs itself.


def test_a_label_or_a_measure_raises_no_doubt(run):
    x, y = pair(30)
    frame = pd.DataFrame({"site": "north", "a": x, "b": y, "flag": np.arange(30) % 2})
    frame.to_csv("f.csv", index=False)
    assert run("trend f.csv --y a")["n"] == 30


def test_ages_of_unknown_units_and_another_size_are_refused(run):
    ages, x = np.arange(1, 101) ** 1.3, np.sin(np.arange(100) / 3)
    pd.DataFrame({"Age [ky BP]": ages, "gas": x}).to_csv("a.csv", index=False)
    other = pd.DataFrame({"Age": 1000 * ages, "heat": x + pair(100)[0] / 10})
    other.to_csv("b.csv", index=False)
    assert "'age (yr BP)'" in run("corr a.csv b.csv --align interpolate")
    other.rename(columns={"Age": "age (yr BP)"}).to_csv("b.csv", index=False)
    assert run("corr a.csv b.csv --align interpolate")["statistic"] > 0.9


def test_rows_of_facts_are_no_names(run):
    x, y = pair(96)
    times = pd.date_range("2015-06-01", periods=96, freq="30min")
    write(
        "f.csv",
        "Origin,Site,Town,Region,Nation,Lat,Lon,Zone,Height,GHI Units",
        "MADEUP,17,-,-,-,10.5,-20.25,-3,120,w/m2",
        "Year,Month,Day,Hour,Minute,GHI,Temperature,,,",
        *(f"{t:%Y,%m,%d,%H,%M},{a},{b},,," for t, a, b in zip(times, x, y, strict=True)),
    )
    assert_is(result := run("corr f.csv"), x, y)
    assert (result["x"], result["y"]) == ("GHI", "Temperature")


def test_years_across_may_be_followed_by_another_column(run):
    x, y = pair(30)
    head = ["Country", "Subject", "Scale", *map(str, range(1990, 2020)), "Forecasts From"]
    rows = [["Aland", name, "", *map(str, v), "2017"] for name, v in [("Gap", x), ("Prices", y)]]
    write("f.xls", *map("\t".join, [head, *rows, [""] * 34]), '"A made-up fund, 2020"')
    assert_is(run("corr f.xls"), x, y)


def test_remarks_after_values_under_a_row_of_units(run):
    x, y = pair(72)
    rows = (
        f"{m.year:7}{m.month:4}{a:8}{b:8}" + "#  Provisional" * (m.year == 1971)
        for m, a, b in zip(MONTHS, x, y, strict=True)
    )
    write("f.txt", "   yyyy  mm       a       b", "              degC   hours", *rows)
    assert_is(run("corr f.txt --x a --y b"), x, y)


@pytest.mark.parametrize("first", [2, 3, 14])
def test_chosen_lines_keep_the_header(run, first):
    x, y = pair(72)
    pd.DataFrame({"a": x, "b": y}, MONTHS).to_csv("f.csv")
    assert_is(run(f"corr f.csv --x a --y b --lines {first}:73"), x[first - 2 :], y[first - 2 :])


WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "json": pd.DataFrame.to_json,
    "split.json": lambda frame, name: frame.to_json(name, orient="split"),
    "table.json": lambda frame, name: frame.to_json(name, orient="table"),
}
INDEXES = {
    "periods": (MONTHS.to_period("M"), "1966-01", "1971-12"),
    "dates": (MONTHS, "1966-01", "1971-12"),
    "years": (pd.RangeIndex(1950, 2022, name="year"), "1950", "2021"),
    "nameless years": (pd.RangeIndex(1950, 2022), "1950", "2021"),
    "rows": (pd.RangeIndex(72), None, None),
    "some rows": (pd.Index(np.delete(np.arange(75), [4, 9, 30])), "0", "74"),
}


@pytest.mark.filterwarnings("ignore:The default .*epoch")
def test_typed_files_keep_their_index_in_a_fresh_process(tmp_path):
    """pandas teaches Arrow its types when it writes, so this process would hide a fault."""
    expected = {}
    for kind, (index, *span) in INDEXES.items():
        for ending, writer in WRITERS.items():
            if not (kind == "periods" and "json" in ending):  # pandas cannot write those.
                frame = pd.DataFrame(np.transpose(pair(72)), index, ["a", "b"])
                writer(frame, name := str(tmp_path / f"{kind}.{ending}"))
                expected[name] = [*span, "a", "b"]
    code = (
        "import sys, critcorr.cli.main as m\nfor f in sys.argv[1:]: m.main(['read', f, '--json'])"
    )
    rest = subprocess.check_output([sys.executable, "-c", code, *expected], text=True)
    found = {}
    for name in expected:
        read, end = json.JSONDecoder().raw_decode(rest := rest.lstrip())
        found[name] = [read["start"], read["end"], *(each["name"] for each in read["series"])]
        rest = rest[end:]
    assert found == expected
