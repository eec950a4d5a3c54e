"""Each refusal names a remedy, and that remedy, typed as given, yields the right answer."""

import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_reader import BODY, CLEAN, DATES, FRAME, HEADER, X, Y, lines, zipped

INPUTS = Path(__file__).parent / "inputs"
BARE = [f"{x},{y}" for x, y in zip(X, Y, strict=True)]
RAIN, FLOW = (FRAME[["date", name]].to_csv(index=False) for name in ("rain", "flow"))
DAYS = pd.date_range("2001-01-01", "2002-12-31")
ALL = slice(None)


def workbook():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        FRAME[:9].to_excel(writer, sheet_name="one", index=False)
        FRAME.to_excel(writer, sheet_name="two", index=False)
    return buffer.getvalue()


def stacked(**places):
    return pd.concat(frame.assign(Entity=name) for name, frame in places.items()).to_csv(
        index=False
    )


# The files, what the refusal must say, the remedy, and the rows of X and Y that then count.
CASES = {
    "day or month": (
        [FRAME[:11].to_csv(index=False, date_format="%d/%m/%Y")],
        "--date-format '%d/%m/%Y' or",
        "--date-format '%d/%m/%Y'",
        slice(11),
    ),
    "odd dates": (
        [FRAME.to_csv(index=False, date_format="%Y_%j")],
        "give the --date-format",
        "--date-format %Y_%j",
        ALL,
    ),
    "comma": (
        [
            lines(
                "a;b",
                *(f"{x + 20:.3f};{y}".replace(".", ",") for x, y in zip(X, Y, strict=True)),
                "987;",
            )
        ],
        "--decimal",
        "--decimal ,",
        ALL,
    ),
    "two columns or one": (
        [lines(*(f"{x * 100 + 2000:.0f},{y * 100 + 2000:.0f}" for x, y in zip(X, Y, strict=True)))],
        "--sep ,",
        "--sep ,",
        ALL,
    ),
    "odd word": (
        [CLEAN.replace(f",{X[23]},", ",trace,")],
        "line 25: 'trace'",
        "--missing trace",
        slice(23),
    ),
    "several odd words": (
        [CLEAN.replace(f",{X[23]},", ",trace,").replace(f",{X[22]},", ",no data,")],
        "pass '--missing=no data' --missing=trace",
        "'--missing=no data' --missing=trace",
        slice(22),
    ),
    "a last row that is no date": (
        [lines(HEADER, *BODY, "2001-2002,1,2")],
        "--lines 2:25",
        "--lines 2:25",
        ALL,
    ),
    "two series in the second file": (
        [RAIN, lines("date b c", *(row.replace(",", " ") for row in BODY))],
        "choose with --y",
        "--y c",
        ALL,
    ),
    "an odd separator": ([CLEAN.replace(",", "!").replace(".", ",")], "--sep", "--sep !", ALL),
    "repeated time": ([lines(HEADER, *BODY, BODY[3])], "line 26", "--lines 2:25", ALL),
    "sheets": ([workbook()], "choose one with --sheet", "--sheet two", ALL),
    "archive": (
        [zipped(readme="Data", data=CLEAN)],
        "['readme', 'data']; choose one with --member",
        "--member data",
        ALL,
    ),
    "entities": (
        [stacked(**{"New Zealand": FRAME, "World": FRAME.assign(rain=Y)})],
        "--where 'Entity=New Zealand'",
        "--where 'Entity=New Zealand'",
        ALL,
    ),
    "wild first row": ([lines("4711,5120", *BARE)], "pass --lines 2:25", "--lines 2:25", ALL),
    "wild row under a header": (
        [lines("a,b", "4711,5120", *BARE)],
        "pass --lines 3:26",
        "--lines 3:26",
        ALL,
    ),
    "unlabelled total": (
        [lines("a,b", *BARE, "4711,5120")],
        "pass --lines 2:25",
        "--lines 2:25",
        ALL,
    ),
    "short rows": (
        [lines("a b", *(row.replace(",", " ") for row in BARE[:20]), "7", "1 NA")],
        "--pad-rows",
        "--pad-rows",
        slice(20),
    ),
    "a stray year": ([CLEAN.replace("2002-12", "2902-12")], "pass --time date", "--time date", ALL),
    "no time after all": (
        [pd.DataFrame({"time": X, "b": Y}).to_csv(index=False)],
        "if not, --no-time",
        "--no-time",
        ALL,
    ),
    "time in one file": (
        [RAIN, lines(*map(str, Y))],
        "by position with --no-time",
        "--no-time --x rain",
        ALL,
    ),
    "the second file's dates": (
        [RAIN, FRAME[["date", "flow"]].to_csv(index=False, date_format="%j_%Y")],
        "--date-format2",
        "--date-format2 %j_%Y",
        ALL,
    ),
    "blank line": (
        [lines(*map(str, X[:22]), "", "1"), lines(*map(str, Y[:23]), "NA")],
        "--blank-lines1 missing",
        "--blank-lines1 missing",
        slice(22),
    ),
    "frequencies": (
        [RAIN, pd.Series(Y, DATES).reindex(DAYS).ffill().to_csv(index_label="date", header=["v"])],
        "x is monthly and y is daily. With `critcorr corr`, --align mean",
        "--align mean",
        ALL,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_gives_the_right_answer(cli, tmp_path, case):
    contents, message, remedy, rows = CASES[case]
    paths = [tmp_path / name for name in "ab"[: len(contents)]]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    status, out, err = cli("corr", *paths)
    assert status == 1 and not out and err.count("\n") == 1 and message in err
    status, out, err = cli("corr", *paths, *shlex.split(remedy), "--json")
    assert not err and json.loads(out)["n"] == len(X[rows])
    assert json.loads(out)["statistic"] == pytest.approx(np.corrcoef(X[rows], Y[rows])[0, 1])


@pytest.mark.parametrize("header", ["", "a,b,,\n", "Made up\n\nfirst,,,\n"])
def test_the_header_line_that_is_advised_keeps_every_row(cli, tmp_path, header):
    rows = np.random.default_rng(1).normal(size=120).cumsum().round(2).reshape(30, 4)
    (path := tmp_path / "a.csv").write_text(
        header + pd.DataFrame(rows).to_csv(header=False, index=False)
    )
    args = "corr", path, "--x=1", "--y=2", "--json"
    advice = re.search(r"--header-line \d+", cli(*args)[2])[0]
    found = json.loads(cli(*args, *advice.split())[1])
    assert (found["n"], found["statistic"]) == pytest.approx((30, np.corrcoef(rows.T)[0, 1]))


def test_where_is_not_advised_if_no_column_tells_the_rows_apart(cli, tmp_path):
    pd.concat([FRAME, FRAME[:3]]).to_csv(path := tmp_path / "a.csv", index=False)
    assert "repeated time" in (error := cli("corr", path)[2]) and "--where" not in error


def test_each_file_can_have_its_own_options(cli, tmp_path):
    path = tmp_path / "places.csv"
    path.write_text(stacked(A=FRAME, B=FRAME.assign(rain=Y)))
    own = "--where1", "Entity=A", "--where2", "entity=b", "--x", "rain", "--y", "rain"
    assert json.loads(cli("corr", path, path, *own, "--json")[1])["statistic"] == pytest.approx(
        np.corrcoef(X, Y)[0, 1]
    )


def test_the_second_table_is_told_of_and_can_be_chosen(cli):
    args = "test", INPUTS / "two-tables.txt", "--x", 3, "--y", 4
    assert "has 2 tables, from lines 3, 79; the first was read (--table 2" in " ".join(
        cli(*args)[1].split()
    )
    second = np.loadtxt(INPUTS / "two-tables.txt", comments="%")[72:, 2:]
    for chosen in (("--table", 2), ("--lines", "79:")):
        assert json.loads(cli(*args, *chosen, "--json")[1])["statistic"] == pytest.approx(
            np.corrcoef(second.T)[0, 1]
        )


@pytest.mark.parametrize(
    ("args", "n", "r"),
    [
        ("new-york.csv london.csv", 72, 0.833840),
        ("dotted.csv --period 12", 72, 0.813427),
        ("short-years.csv --date-format %b-%y", 72, 0.833840),
        ("split-years.csv", 72, 0.833840),
        ("seasons.txt monthly.csv", 72, 0.833840),
        ("core-a.tsv core-b.tsv --x a --y b", 48, 0.792794),
        ("colons.txt monthly.csv --date-format %Y:%m:%d:%H", 72, 0.833840),
        ("tickers.csv --x a --y b", 72, 0.833840),
        ("units.csv", 72, 0.833840),
        ("commented.txt --x a --y b", 72, 0.833840),
        ("two-tables.txt --x 3 --y 4", 72, 0.833840),
        ("touching.txt monthly.csv", 69, 0.833040),
        ("footnotes.txt monthly.csv", 72, 0.833840),
        ("short-rows.txt --x a --y b", 67, 0.819594),
        ("below-one.csv", 72, 0.766839),
        ("wide.csv --x a --y b", 72, 0.833840),
        ("long.csv --x a --y b", 72, 0.833840),
        ("late-row.csv monthly.csv", 72, 0.833840),
        ("from-1966.nc from-1967.nc", 60, 0.812447),
        ("end-stamped.nc monthly.csv", 72, 0.833840),
        ("valid-range.nc monthly.csv", 68, 0.813107),
        ("core-ky.csv core-yr.csv", 60, 0.812447),
        ("core-b2k.csv core-bp.csv", 72, 0.833840),
        ("station-a.txt station-b.txt --x a --y b", 48, 0.792794),
        ("preliminary.txt", 72, 0.833840),
        ("three-frequencies.csv monthly.csv", 72, 0.833840),
        ("volumes.csv", 72, 0.401164),
        (
            "stack-a.csv stack-b.csv --where place=N --where1 kind=raw --where2 kind=adjusted",
            72,
            0.833840,
        ),
        ("notes.xlsx", 72, 0.833840),
    ],
)
@pytest.mark.parametrize("command", ["corr", "test"])
def test_forms_that_real_sources_use(cli, monkeypatch, command, args, n, r):
    monkeypatch.chdir(INPUTS)
    fields = json.loads(cli(command, *args.split(), "--json")[1])
    assert (fields["n"], fields["statistic"]) == pytest.approx((n, r), abs=1e-6)
