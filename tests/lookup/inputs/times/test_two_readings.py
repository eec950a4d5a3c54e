"""Stamps with two readings are refused, and the advice, in Python and in the shell, settles them.

Each coarse series is the means of the fine one, so that the right pairing gives r = 1.
"""

import json
import re

import numpy as np
import pandas as pd
import pytest

from critcorr import corr_test

pytestmark = pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")


def noise(start, count, freq, zone=None):
    index = pd.date_range(start, periods=count, freq=freq, tz=zone, name="time")
    return pd.Series(np.random.default_rng(count).normal(size=count), index, name="v")


def bare(series):
    return series.set_axis(pd.DatetimeIndex(series.index, freq=None))


def period(freq):
    return lambda series: series.to_period(freq)


DAYS, MONTHS = noise("2001-01-01", 420, "D"), noise("1900-01", 480, "MS")
WATER = bare(MONTHS["1900-10":"1939-09"].resample("YS-OCT").mean())
TOKYO_DAYS, TOKYO_MONTHS = DAYS.tz_localize("Asia/Tokyo"), MONTHS[-240:].tz_localize("Asia/Tokyo")
HOURS = noise("2021-10-20", 600, "h", "Europe/Paris")
MEAN = {"align": "mean"}
# x; y; the options; what states y in Python, and in the shell.
CASES = {
    "weeks from Monday": (
        DAYS,
        DAYS.resample("W-MON", label="left", closed="left").mean(),
        MEAN,
        period("W-SUN"),
        "--stamps2 start",
    ),
    "weeks to Monday": (
        DAYS,
        DAYS.resample("W-MON").mean(),
        MEAN,
        period("W-MON"),
        "--stamps2 end",
    ),
    "weeks from Sunday": (
        DAYS,
        bare(DAYS[6:].resample("7D").mean()),
        MEAN,
        period("W-SAT"),
        "--stamps2 start",
    ),
    "weeks named by Thursday": (
        DAYS,
        bare(DAYS.resample("7D").mean().shift(3, "D")),
        MEAN,
        period("W-SUN"),
        "--stamps2 calendar",
    ),
    "weeks from Monday against weeks to Sunday": (
        DAYS.resample("W").mean(),
        bare(DAYS.resample("7D").mean()),
        {},
        period("W-SUN"),
        "--stamps2 start",
    ),
    "water years": (MONTHS, WATER, MEAN, period("Y-SEP"), "--stamps2 start"),
    "water years against years": (
        WATER.set_axis(pd.Index(WATER.index.year + 1, name="year")),
        WATER,
        {},
        period("Y-SEP"),
        "--stamps2 start",
    ),
    "water years against a season": (
        MONTHS,
        bare(MONTHS[MONTHS.index.month == 1].shift(-3, "MS")),
        {"months": "Jan"},
        period("Y-SEP"),
        "--stamps2 start",
    ),
    "quarters named by their last month": (
        MONTHS,
        bare(MONTHS.resample("QS").mean().shift(2, "MS")),
        MEAN,
        period("Q-DEC"),
        "--stamps2 calendar",
    ),
    "local days in UTC": (
        DAYS,
        TOKYO_DAYS.tz_convert("UTC"),
        {},
        lambda y: y.tz_convert("Asia/Tokyo"),
        "--zone2 Asia/Tokyo",
    ),
    "local months in UTC": (
        MONTHS,
        TOKYO_MONTHS.tz_convert("UTC"),
        {"months": "DJF"},
        lambda y: y.tz_convert("Asia/Tokyo"),
        "--zone2 Asia/Tokyo",
    ),
    "closing prices": (
        DAYS,
        DAYS.shift(21, "h").tz_localize("UTC"),
        {},
        lambda y: y.tz_localize(None),
        "--stamps2 calendar",
    ),
    "hours with no zone": (
        HOURS.tz_convert("UTC"),
        HOURS[:200].tz_localize(None),
        {},
        lambda y: y.tz_localize("Europe/Paris"),
        "--zone2 Europe/Paris",
    ),
}


@pytest.fixture
def corr(cli, tmp_path):
    def run(x, y, *flags):
        x.to_csv(tmp_path / "x.csv"), y.to_csv(tmp_path / "y.csv")
        status, out, err = cli("corr", tmp_path / "x.csv", tmp_path / "y.csv", "--json", *flags)
        return err if status else json.loads(out)["statistic"]

    return run


@pytest.mark.parametrize("case", CASES)
def test_in_python(case):
    x, y, options, stated, _ = CASES[case]
    with pytest.raises(ValueError, match=r"of y\b.*\.(to_period|tz_convert|tz_localize)\("):
        corr_test(x, y, **options)
    assert corr_test(x, stated(y), **options).statistic == pytest.approx(1)


@pytest.mark.parametrize("case", CASES)
def test_in_the_shell(corr, case):
    x, y, options, _, remedy = CASES[case]
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert re.search(r"--zone2" if "zone" in remedy else remedy, corr(x, y, *flags))
    assert corr(x, y, *flags, *remedy.split()) == pytest.approx(1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_zone_tells_apart_the_hour_that_the_clock_repeats(corr, order):
    local = HOURS.tz_localize(None)[::order]
    assert corr(HOURS.tz_convert("UTC"), local, "--zone2=Europe/Paris") == pytest.approx(1)


def test_a_zone_that_cannot_be_right_is_refused(corr):
    spring = noise("2021-03-27", 99, "h")
    assert "skips 2021-03-28 02:00" in corr(spring, spring, "--zone=Europe/Paris")
    assert corr(spring, spring, "--zone=Etc/GMT-1") == pytest.approx(1)
    assert "'Paris' is no zone" in corr(spring, spring, "--zone=Paris")


def test_stamps_with_one_reading_need_no_statement(corr):
    weeks = DAYS.resample("W").mean()
    assert corr(weeks, weeks[5:]) == pytest.approx(1)
    iso = weeks.set_axis(weeks.index.strftime("%G-W%V").rename("week"))
    assert corr(DAYS, iso, "--align=mean") == pytest.approx(1)
    assert corr_test(DAYS, iso, align="mean").statistic == pytest.approx(1)
    seasons = MONTHS["1900-12":"1939-11"].resample("QS-DEC").mean()
    assert corr(MONTHS, seasons, "--months=DJF") == pytest.approx(1)
    years = MONTHS.resample("YS").mean()
    blooms = years.set_axis(years.index + pd.to_timedelta(np.arange(40) % 9 + 88, "D"))
    assert corr(MONTHS, blooms, "--align=mean") == pytest.approx(1)


def test_the_advice_works_for_a_trend(cli, tmp_path):
    WATER.to_csv(path := tmp_path / "y.csv")
    advice = re.search(r"--stamps\d start", cli("trend", path, "--months=Jan")[2])[0]
    found = json.loads(cli("trend", path, "--months=Jan", "--json", *advice.split())[1])
    assert (found["start"], found["n"]) == ("1901", 39)
