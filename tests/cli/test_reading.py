"""`critcorr read`, `--sel` on a table and `--transform`, against pandas."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

MONTHS = pd.date_range("1966-01-01", periods=72, freq="MS", name="date")
NOISE = np.random.default_rng(0).normal(size=(72, 2))
FRAME = pd.DataFrame(10 + NOISE @ [[1, 1], [0, 0.6]], MONTHS, ["a", "b"]).round(3)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Return a command's JSON, or its error."""
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("f.csv", date_format="%b %Y")

    def answer(line):
        status, out, err = cli(*shlex.split(line), "--json")
        return " ".join(err.split()) if status else json.loads(out)

    return answer


def assert_is(result, x, y):
    assert isinstance(result, dict), result
    assert (result["n"], result["statistic"]) == ((x * y).count(), pytest.approx(x.corr(y)))


def test_read_tells_of_the_time_each_series_and_what_was_left_out(run, cli):
    spoiled = FRAME.assign(a=FRAME.a.mask(MONTHS.month == 3, -99.9), site="north").drop(MONTHS[9])
    Path("g.csv").write_text("Gauge readings\n\n" + spoiled.to_csv())
    found, kept = run("read g.csv"), spoiled.a[spoiled.a > 0]
    about = [found[key] for key in ("time", "start", "end", "step", "rows", "absent")]
    assert about == ["date", "1966-01", "1971-12", "monthly", 71, 1]
    ends = {"least": kept.min(), "greatest": kept.max()}
    assert found["series"][0] == {"name": "a", "n": 65, "missing": 6} | ends
    text = " ".join(cli("read", "g.csv")[1].split())
    assert all(said in text for said in ("Gauge readings", "6 value(s) of -99.9", "'site'"))


def test_an_omitted_code_is_a_warning_of_the_test(run):
    FRAME.assign(a=FRAME.a.mask(MONTHS.month == 3, -99.9)).to_csv("g.csv")
    assert any("-99.9" in warning for warning in run("corr g.csv")["warnings"])


@pytest.mark.parametrize("out", ["tidy.csv", "tidy.parquet"])
def test_the_tidy_table_reads_as_its_source_does(run, out):
    wide = FRAME.a.groupby([MONTHS.year.rename("Year"), MONTHS.month]).first().unstack()
    wide.set_axis(MONTHS[:12].strftime("%b"), axis=1).to_csv("wide.csv")
    source, tidy = run(f"read wide.csv --out {out}"), run(f"read {out}")
    assert all(tidy[key] == source[key] for key in ("start", "end", "step", "series"))
    assert "--overwrite" in run(f"read f.csv --out {out}")
    run(f"read f.csv --out {out} --overwrite")
    table = pd.read_csv(out) if "csv" in out else pd.read_parquet(out)
    assert (pd.to_datetime(table.pop("date")) == MONTHS).all()
    np.testing.assert_array_equal(table, FRAME)


def test_read_describes_a_field(run):
    xr.DataArray(NOISE.reshape(24, 2, 3), {"time": MONTHS[:24].values}, ["time", "j", "i"]).rename(
        "z"
    ).to_netcdf("z.nc")
    found = run("read z.nc")
    assert (found["end"], found["series"][0]["n"]) == ("1967-12", 144)


def test_errors_about_a_file_point_to_read(run):
    assert "critcorr read" in run("corr f.csv --x c")
    assert "critcorr read" not in run("read absent.csv")


@pytest.mark.parametrize(
    "span", ["1967:1970", "1968:", ":1969-06", "1967-03:1969-02", "1967-03-01:1970-06-15"]
)
def test_a_span_of_a_table_is_that_of_pandas(run, span):
    part = FRAME.loc[slice(*(end or None for end in span.split(":")))]
    assert_is(run(f"corr f.csv --sel time={span}"), part.a, part.b)
    assert_is(run(f"corr f.csv f.csv --x a --y b --sel date={span}"), part.a, part.b)
    assert run(f"trend f.csv --y a --sel time={span}")["n"] == len(part)


def test_a_span_of_years(run):
    (yearly := FRAME.set_axis(pd.RangeIndex(1950, 2022, name="year"))).to_csv("g.csv")
    part = yearly.loc[1970:2000]
    assert_is(run("corr g.csv --sel time=1970:2000"), part.a, part.b)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sel time=2050:", "run from 1966-01 to 1971-12"),
        ("--sel time=then:now", "--sel takes times as"),
        ("--sel a=1:2", "--where"),
        ("--sel time=1967: --no-time", "has no time"),
        ("--transform root", "growth"),
    ],
)
def test_what_cannot_be_chosen_is_refused(run, flags, message):
    assert message in run(f"corr f.csv {flags}")


MADE = {
    "none": FRAME,
    "log": np.log(FRAME),
    "diff": FRAME.diff(),
    "growth": np.log(FRAME).diff(),
}


@pytest.mark.parametrize("words", [*MADE, "log:none", "none:diff", "growth:log"])
def test_transforms(run, words):
    first, *second = words.split(":")
    x, y = MADE[first].a, MADE[second[0] if second else first].b
    assert_is(run(f"corr f.csv --transform {words}"), x, y)
    assert_is(run(f"corr f.csv f.csv --x a --y b --transform {words}"), x, y)


def test_no_change_spans_an_absent_time(run):
    FRAME.drop(MONTHS[30]).to_csv("g.csv")
    changes = FRAME.drop(MONTHS[30]).reindex(MONTHS).diff()
    assert_is(run("corr g.csv --transform diff"), changes.a, changes.b)


def test_the_logarithm_of_a_value_that_is_not_positive_is_refused_by_name(run):
    FRAME.assign(b=FRAME.b.mask(MONTHS == "1968-05", 0)).to_csv("g.csv")
    error = run("corr g.csv --transform growth")
    assert all(word in error for word in ("'b'", "1968-05", "log:none"))
    assert run("corr g.csv --transform log:none")["n"] == 72
