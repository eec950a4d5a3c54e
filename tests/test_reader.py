"""Small files in the forms that people have, all holding the same two monthly series."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from critcorr.cli.reader import source
from critcorr.cli.reader.join import read_pair
from critcorr.cli.reader.settings import InputError, Settings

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


@pytest.fixture
def read(tmp_path):
    def run(*contents, x=None, y=None, **settings):
        paths = [tmp_path / name for name in "ab"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_pair([str(path) for path in paths], x, y, Settings(**settings))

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
    "parquet": binary(FRAME.set_index("date").to_parquet),
    "xlsx": binary(FRAME.to_excel, index=False, startrow=2, startcol=1),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_series(read, form):
    pair = read(SAME[form])
    assert (pair.x.tolist(), pair.y.tolist()) == (X.tolist(), Y.tolist())
    assert pair.x.index.equals(DATES.to_period("M"))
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
        assert (pair.x.tolist(), pair.y.tolist(), pair.unshared) == (X.tolist(), Y.tolist(), 12)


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


def test_yearly_numbers_meet_yearly_dates(read):
    pair = read(one(range(1990, 2014), "Year"), one(pd.date_range("2000", periods=24, freq="YE")))
    assert pair.x.index.tolist() == list(range(2000, 2014))


def workbook():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        FRAME.to_excel(writer, sheet_name="one", index=False)
        FRAME[:9].to_excel(writer, sheet_name="two", index=False)
    return buffer.getvalue()


AMBIGUOUS = {
    "day or month": (
        lines(HEADER, *dated("%d/%m/%Y").splitlines()[1:12]),
        "day first or month first",
        {"date_format": "%d/%m/%Y"},
    ),
    "comma": (
        lines("a;b", *(f"{k * k % 7},{k:03};{k % 5}" for k in range(9)), "987;3").replace(
            "\n0,", "\n8,"
        ),
        "thousands separator",
        {"decimal": ","},
    ),
    "two columns or one": (
        lines(*(f"{k * k % 7},{k % 5}" for k in range(12))),
        "two columns or one",
        {"sep": ","},
    ),
    "three series": (
        FRAME.assign(wind=X + Y).to_csv(index=False),
        "choose two with --x and --y",
        {"x": "WIND", "y": "2"},
    ),
    "odd word": (
        CLEAN.replace(str(X[4]), "trace"),
        "column 'rain': line 6: 'trace'",
        {"missing": ("trace",)},
    ),
    "repeated time": (lines(HEADER, *BODY, BODY[3]), "line 26.*repeated time", {"no_time": True}),
    "sheets": (workbook(), "choose one with --sheet", {"sheet": "two"}),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, case):
    content, message, remedy = AMBIGUOUS[case]
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **remedy).x.count() >= 9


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
        ([b"\x1f\x8b\x08\x00\x00\x01binary"], "is binary"),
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
        (
            [one(DATES), one(pd.date_range("2001", periods=24))],
            "different frequencies: a is monthly and b is daily",
        ),
        ([one(DATES[:10]), one(DATES[12:])], "do not overlap"),
        ([one(DATES), lines(*map(str, X))], "b has none"),
        ([lines(*map(str, X)), lines(*map(str, X[1:]))], "24 rows and b has 23"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(*contents)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_CELLS", 10)
    with pytest.raises(InputError, match="past the limit of 10 cells"):
        read(SAME["parquet"])
    with pytest.raises(InputError, match="past the limit of 50 MB"):
        read(b"1,2\n" * (source.MOST_BYTES // 4 + 1))
