"""Typed files, long files, and forms that mislead."""

import datetime
import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from test_reader import BODY, CLEAN, DATES, FRAME, HEADER, X, Y, binary, lines

from critcorr.cli.reader import containers, source, streaming
from critcorr.cli.reader.join import Files
from critcorr.cli.reader.settings import Settings
from critcorr.inputs.times import spellings

R = np.corrcoef(X, Y)[0, 1]
SPACED = [row.replace(",", "  ") for row in BODY]


@pytest.fixture
def corr(cli, tmp_path):
    def run(*contents, flags="--json"):
        paths = [tmp_path / name for name in "ab"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        status, out, err = cli("corr", *paths, *flags.split())
        return (
            json.loads(out) if "--json" in flags and not status else " ".join((out + err).split())
        )

    return run


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return binary(book.save)


SERIALS = FRAME.assign(date=(DATES - pd.Timestamp("1899-12-30")).days)
SAME = {
    "a word after the last rows": lines(
        HEADER, *BODY[:20], *(f"{row},Provisional" for row in BODY[20:])
    ),
    "a word after the last value": lines(
        HEADER, *BODY[:20], *(f"{row} Provisional" for row in BODY[20:])
    ),
    "a word after the last dates": lines(
        HEADER, *BODY[:22], *(r.replace(",", " (provisional),", 1) for r in BODY[22:])
    ),
    "words after spaced rows": lines(
        "date rain flow", *SPACED[:20], *(f"{r} subject to change" for r in SPACED[20:])
    ),
    "a word after most spaced rows": lines(
        "date rain flow", *SPACED[:5], *(f"{r} Provisional" for r in SPACED[5:])
    ),
    "a word after the first rows": lines(
        "date rain flow", *(f"{r} Estimated" for r in SPACED[:3]), *SPACED[3:]
    ),
    "widths": lines(HEADER, "10,8,8", *BODY),
    "typed widths": lines(
        "agency,date,rain,flow", "5s,20d,14n,14n", *(f"USGS,{r}" for r in BODY)
    ).replace(",", "\t"),
    "serial dates": SERIALS.to_csv(index=False),
    "serial dates in a workbook": binary(SERIALS.to_excel, index=False),
    "thousands": FRAME.assign(
        rain=[f"{v + 10:.2f}K" if v > -3 else f"{1000 * v + 10000:.0f}" for v in X]
    ).to_csv(index=False),
    "periods in Parquet": binary(FRAME.assign(date=DATES.to_period()).set_index("date").to_parquet),
    "text among a workbook's numbers": workbook(
        [
            HEADER.split(","),
            *(
                [d.date(), f"{x}".replace(".", ",") if k % 2 else x, y]
                for k, (d, x, y) in enumerate(zip(DATES, X, Y, strict=True))
            ),
        ]
    ),
    "a thirteenth month": lines(
        "year,period,rain,flow",
        *(f"{d:%Y,M%m},{x},{y}" for d, x, y in zip(DATES, X, Y, strict=True)),
        "2001,M13,1,2",
        "2002,M13,1,2",
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_the_same_rows(corr, form):
    fields = corr(
        SAME[form], flags="--json --x rain --y flow" if "most" not in form else "--json --x 2 --y 3"
    )
    assert (fields["n"], fields["statistic"], fields["end"]) == (24, pytest.approx(R), "2002-12")


def test_mixed_frequencies_follow_the_other_series(corr):
    quarters = [f"{1990 + k // 4} Q{k % 4 + 1}" for k in range(24)]
    mixed = lines(
        "t,a",
        *(f"{1990 + k},{k % 5}" for k in range(9)),
        *(f"{q},{x}" for q, x in zip(quarters, X, strict=True)),
        *(f"1990-{k:02},{k % 3}" for k in range(1, 13)),
    )
    fields = corr(mixed, lines("t,b", *(f"{q},{y}" for q, y in zip(quarters, Y, strict=True))))
    assert fields["statistic"] == pytest.approx(R) and "quarterly ones" in str(fields["notes"])
    assert [corr(mixed, mixed, flags=f"--json {f}")["n"] for f in ("", "--frequency yearly")] == [
        12,
        9,
    ]


@pytest.mark.parametrize(
    ("contents", "said"),
    [
        ([lines(*map(str, X)), lines(*map(str, Y))], "paired by position"),
        ([FRAME[::-1].to_csv(index=False)], "newest first"),
        (
            [
                FRAME[["date", "rain"]].to_csv(index=False),
                FRAME[["date", "flow"]][9:].to_csv(index=False),
            ],
            "15 common labels",
        ),
        ([CLEAN.replace(f",{X[3]},", ",-,")], "pass --dash zero"),
    ],
)
def test_what_changes_the_pairs_is_never_folded(corr, contents, said):
    assert said in corr(*contents, flags="")


def test_a_dash_can_be_zero_and_marks_add_up(corr):
    zeroed = np.corrcoef(np.where(np.arange(24) == 3, 0, X), Y)[0, 1]
    assert corr(CLEAN.replace(f",{X[3]},", ",-,"), flags="--json --dash zero")[
        "statistic"
    ] == pytest.approx(zeroed)
    flags = f"--json --x rain --y flow --missing={Y[0]} --missing2={Y[1]}"
    assert corr(CLEAN, CLEAN, flags=flags)["n"] == 22


@pytest.mark.parametrize(("step", "side"), [("YS-OCT", "start"), ("YE-SEP", "end")])
def test_the_advice_on_doubtful_stamps_works(corr, rng, step, side):
    months = pd.Series(rng.normal(size=240), pd.date_range("1900-10", periods=240, freq="MS"))
    files = [
        v.to_csv(index_label="date", header=["v"]) for v in (months, months.resample(step).mean())
    ]
    assert f"--stamps2 {side}" in corr(*files, flags="--align mean")
    assert corr(*files, flags=f"--json --align mean --stamps2 {side}")[
        "statistic"
    ] == pytest.approx(1)


def test_a_covariate_may_be_text(corr):
    groups = np.where(np.arange(24) % 3, "wet", "dry")
    left = FRAME[["rain", "flow"]] - FRAME[["rain", "flow"]].groupby(groups).transform("mean")
    fields = corr(FRAME.assign(kind=groups).to_csv(index=False), flags="--json --given kind")
    assert fields["statistic"] == pytest.approx(left.rain.corr(left.flow))


def test_typed_values_keep_every_bit(rng, tmp_path):
    frame = FRAME.assign(
        rain=rng.normal(size=24).astype("float32"), flow=np.float32(np.r_[Y[1:], -999.9])
    )
    frame.to_parquet(tmp_path / "a"), frame.to_stata(tmp_path / "b", write_index=False)
    for name in "ab":
        x, y = Files([str(tmp_path / name)], [Settings(decimal=",")]).pair(None, None)
        assert (x.to_numpy() == frame.rain.to_numpy()).all() and y.count() == 23


@pytest.mark.parametrize(
    ("step", "spelling", "kind"),
    [
        ("D", "%Y%m%d", "int32"),
        ("h", "%Y%m%d%H", "float64"),
        ("M", "%Y%m", "float32"),
        ("M", "%Y.%m", "float32"),
        ("Q", "%Y.%q", "float32"),
        ("Q", "%Y.0%q", "float64"),
    ],
)
def test_dates_stored_as_numbers_are_read_from_the_numbers(
    tmp_path, monkeypatch, step, spelling, kind
):
    periods = pd.period_range("2001", periods=24, freq=step)
    frame = FRAME.assign(date=periods.strftime(spelling).astype(float).astype(kind))
    monkeypatch.delattr(spellings, "in_digits")  # The parser of their text.
    frame.to_parquet(tmp_path / "a"), frame.to_stata(tmp_path / "b", write_index=False)
    (tmp_path / "c").write_bytes(binary(frame.to_excel, index=False))
    for name in "abc":
        x, _ = Files([str(tmp_path / name)], [Settings()]).pair(None, None)
        assert list(x.index) == list(periods.to_timestamp())


HOURS = pd.date_range("2001-03-01", periods=24, freq="6h")
DAYS = {"date": HOURS.date, "stamp": HOURS.normalize(), "digits": 20010300 + HOURS.day}
CLOCKS = {
    "time": HOURS.time,
    "text": HOURS.strftime("%I:%M %p"),
    "elapsed": HOURS - HOURS.normalize(),
    "hour": HOURS.hour,
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("day", DAYS)
def test_a_stored_day_takes_the_time_beside_it(tmp_path, day, clock):
    pd.DataFrame({"day": DAYS[day], clock: CLOCKS[clock], "x": X, "y": Y}).to_parquet(
        tmp_path / "a"
    )
    unasked = day != "digits" and clock in ("time", "text")
    settings = Settings(time=None if unasked else f"day,{clock}")
    x, _ = Files([str(tmp_path / "a")], [settings]).pair(None, None)
    assert list(x.index) == list(HOURS) and list(x) == list(X)


def test_a_spoiled_time_of_day_is_refused_by_its_row(tmp_path):
    clock = HOURS.strftime("%H:%M").where(np.arange(24) != 6, "noonish")
    pd.DataFrame({"day": DAYS["stamp"], "time": clock, "x": X, "y": Y}).to_parquet(tmp_path / "a")
    with pytest.raises(ValueError, match=r"line 7: .*noonish"):
        Files([str(tmp_path / "a")], [Settings()])


def test_a_damaged_workbook_gets_one_line(corr):
    whole = workbook([[datetime.date(2001, 1, k), k, k * k] for k in range(1, 29)])
    at = whole.index(b"sheet1.xml") + 60
    for data in (
        whole[:at] + bytes(40) + whole[at + 40 :],
        whole[:900],
        b"\xd0\xcf\x11\xe0" + bytes(900),
    ):
        assert "damaged" in corr(data)


LONG = pd.DataFrame(
    np.random.default_rng(5).normal(size=(9000, 3)).round(3),
    pd.date_range("2000", periods=9000, freq="min", name="time"),
    list("abc"),
)
LONG.iloc[4500, 0] = np.nan


@pytest.mark.parametrize(
    "text",
    [
        LONG.to_csv(),
        "\ufeff# A comment\n\n" + LONG.to_csv(lineterminator="\r\n") + "Source: made up\r\n",
        LONG.to_csv(sep=";", decimal=",", na_rep="NA").rstrip(),
        LONG.to_csv(quoting=1),
        LONG.reset_index(drop=True).to_string(index=False),
        LONG.assign(place="K\xf6ln").to_csv(),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("at_once", [0, 2**27])
def test_a_long_file_is_read_by_its_ends_as_if_whole(corr, monkeypatch, text, at_once):
    whole = corr(text, flags="--json --x a --y b")
    for name, value in {"_SHORT": 0, "_END": 2000, "_AT_ONCE": at_once}.items():
        monkeypatch.setattr(streaming, name, value)
    monkeypatch.setattr(source, "BLOCK", 50_000)
    monkeypatch.setattr(source, "MOST_BYTES", 1000)  # So it cannot be read whole.
    for content in (text, gzip.compress(text.encode())):
        found = corr(content, flags="--json --x a --y b")
        assert found | {"notes": 0} == whole | {"notes": 0} and found["n"] == 8999


def test_a_long_file_that_is_not_plain(corr, monkeypatch):
    rows = LONG.to_csv().splitlines()
    monkeypatch.setattr(streaming, "_SHORT", 0)
    monkeypatch.setattr(streaming, "_END", 2000)
    for odd in ("", "# restarted", rows[0]):
        assert corr(lines(*rows[:5000], odd, *rows[5000:]), flags="--json --x a --y b")["n"] == 8999
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    assert "line 5001 has not 4 fields" in corr(lines(*rows[:5000], "1,2", *rows[5000:]))


def test_blocks_that_are_read_on_threads_keep_their_order(corr, monkeypatch):
    rows, flags = LONG.to_csv().splitlines(), "--json --x a --y b"
    whole = corr(lines(*rows), flags=flags)
    monkeypatch.setattr(streaming, "_SHORT", 0)
    monkeypatch.setattr(streaming, "_END", 2000)
    monkeypatch.setattr(source, "BLOCK", 10_000)
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    monkeypatch.setattr("critcorr.cores._WORTH_THREADS", 0)
    monkeypatch.setattr("critcorr.cores.core_count", lambda: 4)
    assert corr(lines(*rows), flags=flags) | {"notes": 0} == whole | {"notes": 0}
    rows[5000] = rows[5400] = "1,2"
    assert "line 5001 has not 4 fields" in corr(lines(*rows))


def test_a_long_parquet_file_is_read_column_by_column(corr, monkeypatch):
    monkeypatch.setattr(containers, "_PREVIEWED", 100)
    fields = corr(binary(LONG.to_parquet, row_group_size=1000), flags="--json --x a --y c")
    assert (fields["n"], fields["statistic"]) == (8999, pytest.approx(LONG.a.corr(LONG.c)))
    monkeypatch.setattr(containers, "LONGEST", 8000)
    assert "past the limit of 8,000 rows" in corr(binary(LONG.to_parquet))
