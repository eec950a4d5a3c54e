"""Small files in the forms that people have, all holding the same two monthly series."""

import datetime
import gzip
import io
import zipfile
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from critcorr.cli.reader import separators, source, workbooks
from critcorr.cli.reader.join import Files
from critcorr.cli.reader.settings import InputError, Settings
from critcorr.inputs.times.axis import as_years, axis_of

DATES = pd.date_range("2001-01-01", periods=24, freq="MS")
X, Y = np.random.default_rng(0).normal(0, 3, (2, 24)).round(2)
FRAME = pd.DataFrame({"date": DATES, "rain": X, "flow": Y})
CLEAN = FRAME.to_csv(index=False)
HEADER, *BODY = CLEAN.splitlines()


def dated(form):
    return FRAME.assign(date=DATES.strftime(form)).to_csv(index=False)


def lines(*parts):
    return "\n".join(parts) + "\n"


def binary(writer, **options):
    buffer = io.BytesIO()
    writer(buffer, **options)
    return buffer.getvalue()


class Pair(NamedTuple):
    x: pd.Series
    y: pd.Series
    notes: list


def read_pair(paths, x, y, options):
    files = Files(paths, [options] * len(paths))
    return Pair(*files.pair(x, y), [note.text for note in files.notes])


def months(series):
    """The months that the library takes an index for."""
    axis = as_years(axis_of("x", series.index))
    assert axis.frequency() == "monthly"
    return [axis.label(k) for k in range(len(series))]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([list(FRAME), *FRAME.astype(object).values]):
        for j, value in enumerate(row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str="YYYY-MM-DD" if j == 0 else "0.00"))
    return binary(book.save)


@pytest.fixture
def read(tmp_path):
    def run(*contents, x=None, y=None, **options):
        paths = [tmp_path / name for name in "ab"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_pair([str(path) for path in paths], x, y, Settings(**options))

    return run


CALENDAR = pd.DataFrame({"Year": DATES.year, "Month": DATES.month, "rain": X, "flow": Y})
SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": FRAME.to_string(index=False),
    "semicolons and decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "spaces and decimal commas": FRAME.to_csv(index=False, sep=" ", decimal=","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "unicode minus": FRAME.assign(rain=[str(v).replace("-", "\u2212") for v in X]).to_csv(
        index=False
    ),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": CLEAN.replace("rain", "Température °C").encode("cp1252"),
    "titles and footer": lines("Station 7, 2001", "", "# a note", HEADER, *BODY, "", "Source: us"),
    "totals": lines(HEADER, *BODY, "Total,1.5,2.5"),
    "units": lines(HEADER, "(month),(mm),(m3/s)", *BODY),
    "names with spaces": lines("date  rain at sea  flow", *(row.replace(",", " ") for row in BODY)),
    "inline comment": lines(HEADER, BODY[0] + " # checked", *BODY[1:]),
    "unlabelled totals": lines(HEADER, *BODY, ",1.5,2.5"),
    "no units": lines(HEADER, ",-,-", *BODY),
    "trailing minus": FRAME.assign(rain=[f"{abs(v)}{'-' * int(v < 0)}" for v in X]).to_csv(
        index=False
    ),
    "blank rows": lines(HEADER, "", *BODY[:5], "", ",,", "# note", HEADER, *BODY[5:], ",,"),
    "no header": lines(*BODY),
    "commented header": lines("# " + HEADER, *BODY),
    "newest first": lines(HEADER, *BODY[::-1]),
    "unsorted": lines(HEADER, *BODY[7:], *BODY[:7]),
    "a text column": FRAME.assign(station="North").to_csv(index=False),
    "pandas' index": FRAME.to_csv(),
    "year and month": CALENDAR.to_csv(index=False),
    "year and month, unnamed": CALENDAR.to_csv(index=False, header=False, sep=" "),
    "month names": CALENDAR.assign(Month=DATES.strftime("%B")).to_csv(index=False),
    "decimal years": FRAME.assign(date=(DATES.year + (DATES.month - 0.5) / 12).round(3)).to_csv(
        index=False
    ),
    **{
        form: dated(form)
        for form in (
            "%Y-%m",
            "%Y.%m",
            "%Y%m",
            "%Y%m%d",
            "%YM%m",
            "%m/%Y",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%Y/%m/%d",
            "%b %Y",
            "%b-%y",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%Y-%m-%dT00:00:00Z",
            "%m/28/%y",
        )
    },
    "station details": lines(HEADER, "Latitude,51.5,48.25", "Height,35,1200", *BODY),
    "widths": lines(
        "agency\t" + HEADER.replace(",", "\t"),
        "5s\t20d\t14n\t14n",
        *("US\t" + row.replace(",", "\t") for row in BODY),
    ),
    "tickers": lines("Price,rain,flow", "Ticker,AAA,AAA", "Date,,", *BODY),
    "ruled header": lines(
        "date rain flow", "---- ---- ----", *(row.replace(",", " ") for row in BODY)
    ),
    "units over spaces": lines(
        "date rain flow", "(mm) (m/s)", *(row.replace(",", " ") for row in BODY)
    ),
    "names with another separator": lines("# date; rain; flow", *BODY),
    "a remark among the rows": lines(HEADER, *BODY[:9], "Station moved", *BODY[9:]),
    "a second table": lines(
        HEADER, *BODY, "", "Revised", HEADER, *(row[:11] + "1,2" for row in BODY)
    ),
    "a second table, unannounced": lines(HEADER, *BODY, "", *(row[:11] + "1,2" for row in BODY)),
    "a wider second table": lines(
        HEADER, *BODY, "date,a,b,c", *(row + ",1" for row in BODY + BODY[:1])
    ),
    "flags": FRAME.assign(
        rain=[f"{v}{m}" for v, m in zip(X, ["", "*", " p", "\u00b2", "(a)", "E"] * 4, strict=True)]
    ).to_csv(index=False),
    "a late row": lines(HEADER, *BODY, "2002-12-09,1.5,2.5"),
    "year on its first row": CALENDAR.assign(
        Year=CALENDAR.Year.astype(str).where(CALENDAR.Month == 1)
    ).to_csv(index=False),
    "year on its first row, spaced": CALENDAR.assign(
        Year=CALENDAR.Year.astype(str).where(CALENDAR.Month == 1, "")
    ).to_string(index=False),
    "year in its first date": FRAME.assign(
        date=[f"{d:%Y %b}" if d.month == 1 else f"{d:%b}" for d in DATES]
    ).to_csv(index=False),
    "two-digit year and month": CALENDAR.assign(Year=DATES.strftime("%y")).to_csv(index=False),
    "unpadded dotted months": FRAME.assign(date=[f"{d.year}.{d.month}" for d in DATES]).to_csv(
        index=False
    ),
    "dotted months from a spreadsheet": FRAME.assign(
        date=(DATES.year + DATES.month / 100).round(2)
    ).to_csv(index=False),
    "long": FRAME.melt("date").to_csv(index=False),
    "long, by date": FRAME.melt("date")
    .assign(unit="mm")
    .sort_values("date", kind="stable")
    .to_csv(index=False),
    "in rows": FRAME.set_index("date").T.to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(data=CLEAN),
    "xls": old_workbook(),
    **{
        f"Stata {v}": binary(
            FRAME.to_stata, write_index=False, version=v, convert_dates={"date": "tm"}
        )
        for v in (114, 118)
    },
    "NetCDF": bytes(FRAME.set_index("date").to_xarray().to_netcdf(engine="scipy")),
    "parquet": binary(FRAME.set_index("date").to_parquet),
    "xlsx": binary(FRAME.to_excel, index=False, startrow=2, startcol=1),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_series(read, form):
    pair = read(SAME[form])
    assert (pair.x.tolist(), pair.y.tolist()) == (X.tolist(), Y.tolist())
    assert months(pair.x) == list(DATES.strftime("%Y-%m"))
    assert pair.y.name == "flow" or form in ("no header", "year and month, unnamed")


@given(
    st.lists(st.floats(-50, 50), min_size=8, max_size=20),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", ".")]),
)
def test_any_floats_come_back_exactly(tmp_path_factory, values, style):
    path = tmp_path_factory.getbasetemp() / "floats.txt"
    pd.DataFrame({"a": values, "b": values[::-1]}).to_csv(
        path, index=False, sep=style[0], decimal=style[1]
    )
    pair = read_pair([str(path)], None, None, Settings(keep_sentinels=True))
    assert pair.x.tolist() == values == pair.y.tolist()[::-1]


@pytest.mark.parametrize("row", [0, 9, 23])
@pytest.mark.parametrize("mark", ["", "NA", ".", "***", "#N/A", "-99.99", "-999", "9999", "1e20"])
def test_missing_values(read, mark, row):
    body = list(BODY)
    body[row] = f"{DATES[row]:%Y-%m-%d},{mark},{Y[row]}"
    pair = read(lines(HEADER, *body))
    assert np.flatnonzero(pair.x.isna()).tolist() == [row] and pair.y.tolist() == Y.tolist()
    assert any("taken as missing" in note for note in pair.notes) == mark[-1:].isdigit()


def test_a_doubtful_sentinel_is_told_and_can_be_settled(read):
    text = FRAME.assign(rain=np.r_[-999, X[1:] * 1000]).to_csv(index=False)
    assert "-999 were kept as data" in read(text).notes[0]
    assert np.isnan(read(text, missing=("-999",)).x.iloc[0])
    assert read(CLEAN.replace(str(X[0]), "-999"), keep_sentinels=True).x.iloc[0] == -999


def test_thousands_separators(read):
    big = (X * 1000).round(1)
    for sep, text in (
        (",", [f"{v:,.1f}" for v in big]),
        (";", [f"{v:_.1f}".replace(".", ",").replace("_", ".") for v in big]),
    ):
        assert read(FRAME.assign(rain=text).to_csv(index=False, sep=sep)).x.tolist() == big.tolist()


def by_year(values, sep):
    return [sep.join(map(str, [2001 + k, *row])) for k, row in enumerate(values.reshape(2, 12))]


def test_years_by_months_are_joined_with_dates(read):
    psl = lines(
        "  2000  2002",
        "2000" + " -99.99" * 12,
        *by_year(X, "  "),
        "  -99.99",
        " An index, version 2",
    )
    giss = lines(
        "Global means",
        "Year," + ",".join(DATES[:12].strftime("%b")) + ",J-D",
        *(row + ",***" for row in by_year(Y, ",")),
    )
    for other in (
        giss,
        FRAME[["date", "flow"]].assign(date=DATES + pd.offsets.MonthEnd()).to_csv(index=False),
    ):
        pair = read(psl, other)
        assert (pair.x.tolist()[12:], pair.y.tolist()) == (X.tolist(), Y.tolist())
        assert months(pair.x)[12:] == months(pair.y)


def test_names_inside_comments(read):
    rows = (
        f"{d.year} {d.month:3} {d.year + (d.month - 0.5) / 12:10.3f} {x:9} {y:9}"
        for d, x, y in zip(DATES, X, Y, strict=True)
    )
    pair = read(
        lines(
            "# Some terms of use.",
            "#           decimal      rain      flow",
            "#            date",
            *rows,
        )
    )
    assert (pair.x.name, pair.y.name, pair.x.tolist()) == ("rain", "flow", X.tolist())


def test_lone_columns_are_paired_by_position(read):
    a, b = (
        lines("Rain, England, 1866-1911", "#RAIN", *map(str, X)),
        lines("flow", *(str(v).replace(".", ",") for v in Y)),
    )
    pair = read(a, b)
    assert (pair.x.name, pair.x.tolist(), pair.y.tolist()) == ("RAIN", X.tolist(), Y.tolist())
    holed = lines(*map(str, X[:5]), "", *map(str, X[6:]))
    with pytest.raises(InputError, match=r"line 6 is blank.*--blank-lines"):
        read(holed, b)
    assert np.isnan(read(holed, b, blank_lines="missing").x[5])


def one(index, name="date"):
    return pd.DataFrame({name: index, "v": X[: len(index)]}).to_csv(index=False)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([""], "is empty"),
        ([lines("a,b", "x,1.5", *(row[11:] for row in BODY))], "line 2: 'x'"),
        (
            [lines("year,a,b", *(f"{1990 + k},{X[k]},{Y[k]}" for k in range(9)), "1999,x,y")],
            "line 11: 'x'",
        ),
        ([FRAME.assign(flow="").to_csv(index=False)], "no numbers in 'flow'"),
        (["just some words\nand more\n"], "no columns of numbers"),
        ([b"\x1f\x8b\x08\x00\x00\x01binary"], "damaged"),
        ([b"\x7fELF\x00\x00\x01binary"], "is binary"),
        ([SAME["xls"][:-900]], "damaged"),
        ([SAME["Stata 118"][:-200]], "damaged"),
        (
            [binary(FRAME.assign(flow="=B2*2").to_excel, index=False)],
            "line 2 holds a formula with no stored value",
        ),
        ([SAME["parquet"][:-30]], "damaged"),
        ([SAME["xlsx"][:-30]], "damaged"),
        ([CLEAN.replace("2001-03-01", "2001-13-45")], "line 4: '2001-13-45' is not a date"),
        ([lines(HEADER, *BODY[:5], BODY[5] + ",7", *BODY[6:])], "line 7 has 4 fields"),
        (
            [
                lines("a b", *(f"{x} {y}" for x, y in zip(X, Y, strict=True))).replace(
                    f" {Y[3]}\n", "\n"
                )
            ],
            "line 5 has 1 fields",
        ),
        ([one(DATES), lines(*map(str, X))], "b has none"),
        ([lines(*map(str, X)), lines(*map(str, X[1:]))], "24 rows and b has 23"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(*contents)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_CELLS", 10)
    with pytest.raises(InputError, match="past the limit of 10 cells"):
        read(binary(FRAME.to_excel))
    with pytest.raises(InputError, match="past the limit of 10,000,000 rows"):
        read(b"1,2\n" * 10_001_000)
    with pytest.raises(InputError, match="past the limit of 50 MB for text that is not one"):
        read(b"1,2 " * (source.MOST_BYTES // 4 + 1))
    for packed in (gzip.compress(b"1,2 " * 13_000_000, 1), zipped(data=b"1,2 " * 13_000_000)):
        with pytest.raises(InputError, match="past the limit of 50 MB unpacked"):
            read(packed)


def test_a_parquet_checksum_is_verified(read):
    data = binary(
        FRAME.to_parquet, compression=None, use_dictionary=False, write_page_checksum=True
    )
    with pytest.raises(InputError, match="a checksum fails"):
        read(data.replace(X[3].tobytes(), (X[3] + 1).tobytes()))


def test_a_header_of_years_is_not_data(read):
    for head in ("2019,2020", "region,2010,2020", "2000 2010"):
        label, sep = "north," if "region" in head else "", " " if " " in head else ","
        pair = read(lines(head, *(f"{label}{x}{sep}{y}" for x, y in zip(X, Y, strict=True))))
        assert pair.x.tolist() == X.tolist() and pair.y.name == head[-4:]


def test_rows_of_a_wide_table_may_be_empty(read):
    frame = pd.DataFrame(
        [X, np.nan * X, Y], ["Chad", "Guam", "Peru"], [f"{y} [YR{y}]" for y in range(1990, 2014)]
    )
    frame.insert(0, "Code", ["TCD", "GUM", "PER"])
    pair = read(frame.to_csv(index_label="Country", lineterminator="\r"), x="chad", y="PER")
    assert (pair.x.tolist(), pair.y.tolist(), pair.y.index[0]) == (X.tolist(), Y.tolist(), 1990)


def test_blanks_and_touching_values_in_fixed_widths(read):
    rows = [
        f"{1990 + k:4}{x + 1000:7.2f}{y:7.2f}" for k, (x, y) in enumerate(zip(X, Y, strict=True))
    ]
    rows[5] = rows[5][:4] + " " * 7 + rows[5][11:]
    pair = read(lines("year      a      b", *rows))
    assert pair.y.tolist() == Y.tolist() and np.flatnonzero(pair.x.isna()).tolist() == [5]
    np.testing.assert_allclose(pair.x.dropna(), np.delete(X, 5) + 1000)


@pytest.mark.parametrize(
    "names", [("Winter", "Spring", "Summer", "Autumn"), ("MAM", "JJA", "SON", "DJF")]
)
def test_four_seasons_in_rows_or_in_columns(read, names):
    years = np.repeat(range(1990, 1996), 4)
    long = pd.DataFrame({"year": years, "season": names * 6, "v": X}).to_csv(index=False)
    wide = pd.DataFrame(Y.reshape(6, 4), range(1990, 1996), names).to_csv(index_label="Year")
    pair = read(long, wide)
    expected = pd.date_range(
        "1990-01" if names[0] == "Winter" else "1990-04", periods=24, freq="3MS"
    )
    assert (pair.x.tolist(), pair.y.tolist()) == (X.tolist(), Y.tolist())
    assert list(pair.x.index) == list(pair.y.index) == list(expected)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%b %Y"])
def test_dates_of_the_seventeenth_century(read, form):
    dates = [datetime.date(1659 + k // 12, k % 12 + 1, 1).strftime(form) for k in range(24)]
    assert months(read(FRAME.assign(date=dates).to_csv(index=False)).x)[::23] == [
        "1659-01",
        "1660-12",
    ]


def test_a_wrapped_series_is_pointed_out(read):
    walk = np.random.default_rng(1).normal(size=122).cumsum().round(2)
    text = lines(*(" ".join(map(str, walk[k : k + 4])) for k in range(0, 122, 4)))
    with pytest.raises(InputError, match="look like one series wrapped"):
        read(text, x="1", y="2", pad_rows=True)
    assert len(read(text, x="1", y="2", pad_rows=True, header_line=0).x) == 31
    assert read(text, text, unwrap=True).x.tolist() == walk.tolist()
    assert not read(lines(*(f"{x} {y}" for x, y in zip(walk, walk[::-1], strict=True)))).notes


STYLES = st.fixed_dictionaries(
    {
        "marks": st.sampled_from(
            [(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", ".")]
        ),
        "time": st.sampled_from(
            ["%Y-%m-%d", "%Y.%m", "%b-%y", "%Y%m", "%d.%m.%Y", "%YM%m", "%Y-%m-%dT00:00+05:30"]
        ),
        "shape": st.sampled_from(["columns", "long", "rows"]),
        "above": st.sampled_from(["", "Station 12\n\n", "# made in 2020\n# by us\n"]),
        "below": st.sampled_from(["", "\n\n", "\nSource: table 7\n"]),
        "missing": st.sampled_from(["NA", "***", ".", "-999"]),
        "quoting": st.sampled_from([0, 1, 2]),
        "reverse": st.booleans(),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "pack": st.sampled_from([bytes, gzip.compress, lambda data: zipped(data=data)]),
    }
)


@settings(max_examples=200)
@given(STYLES, st.integers(0, 10**6), st.integers(14, 60))
def test_a_known_table_in_any_form_reads_back(tmp_path_factory, style, seed, n):
    rng = np.random.default_rng(seed)
    dates = pd.date_range(
        f"{rng.integers(1950, 2015)}-{rng.integers(1, 13)}-01", periods=n, freq="MS"
    )
    known = pd.DataFrame(rng.normal(0, 5, (n, 2)).round(2), dates, ["débit", "rain"])
    known.iloc[rng.integers(n), 0] = np.nan
    frame = known.set_axis(dates.strftime(style["time"]).rename("date"))[
        :: -1 if style["reverse"] else 1
    ]
    frame = {
        "columns": frame,
        "long": frame.melt(ignore_index=False),
        "rows": frame.T.rename_axis("name"),
    }[style["shape"]]
    sep, decimal = style["marks"]
    text = frame.to_csv(
        sep=sep,
        decimal=decimal,
        na_rep=style["missing"],
        quoting=style["quoting"],
        lineterminator="\n",
    )
    text = (style["above"] + text + style["below"]).replace("\n", style["newline"])
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(style["pack"](text.encode(style["encoding"])))
    pair = read_pair([str(path)], "débit", "rain", Settings())
    np.testing.assert_array_equal(np.c_[pair.x, pair.y], known)
    assert months(pair.x) == list(dates.strftime("%Y-%m"))


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("order", [(1, 2, 3), (3, 2, 1)])
def test_the_parts_of_a_time_may_be_listed_from_either_end(read, order, header):
    days = pd.date_range("2001-01-01", periods=24)
    parts = pd.DataFrame({"a": days.year, "b": days.month, "c": days.day, "rain": X, "flow": Y})
    found = read(parts.to_csv(index=False, header=header), time=",".join(map(str, order)))
    assert list(found.x.index) == list(days)


def test_named_parts_of_a_time_may_be_listed_in_any_order(read):
    days = pd.date_range("2001-01-01", periods=24)
    parts = pd.DataFrame({"day": days.day, "month": days.month, "year": days.year, "x": X, "y": Y})
    assert list(read(parts.to_csv(index=False), time="month,day,year").x.index) == list(days)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1,5 2,5\n1,7 3,2\n1,1 2,0\n", [["1,5", "2,5"], ["1,7", "3,2"], ["1,1", "2,0"]]),
        ("x\n1,5\n1.002,5\n3,7\n", [["x"], ["1,5"], ["1.002,5"], ["3,7"]]),
        ("Rain, England\n1.5\n2.5\n3\n4\n5\n", [["Rain, England"], ["1.5"], ["2.5"]]),
    ],
)
def test_commas_that_the_sniffer_takes_for_separators_are_none(text, rows):
    grid = separators.grid_of_text(text, Settings())
    assert [grid.row(k) for k in range(len(rows))] == rows
