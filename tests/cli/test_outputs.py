"""No output destroys an input or half replaces a file, and no name steers the terminal."""

import re
import warnings
from pathlib import Path

import pandas as pd
import pytest
from test_reader import CLEAN, FRAME

from critcorr.cli import analysis


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(CLEAN)
    FRAME.assign(z=FRAME.rain**2)[["date", "z"]].to_csv("z.csv", index=False)
    Path("link.csv").symlink_to("z.csv")
    Path("hard.csv").hardlink_to("z.csv")
    Path("sub.csv").mkdir()


@pytest.mark.parametrize("out", ["z.csv", "./sub.csv/../z.csv", "link.csv", "hard.csv", "a.csv"])
@pytest.mark.parametrize("command", ["corr a.csv", "map a.csv a.csv"])
@pytest.mark.parametrize("given", ["z.csv", "z.csv:z"])
def test_an_input_is_never_an_output(cli, command, given, out):
    before = Path("z.csv").read_bytes()
    status, _, err = cli(*command.split(), "--given", given, "--out", out)
    assert status and "is an input" in err and Path("z.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("corr a.csv --plot o.xyz", "must end in .png"),
        ("test a.csv --plot no/o.png", "no folder no"),
        ("pairs a.csv -o sub.csv", "is a folder"),
        ("map a.csv z.csv -o sub.csv", "is a folder"),
        ("map a.csv z.csv -o o.txt", "must end in .nc"),
        ("map a.csv z.csv -o o --plot o", "the same file"),
    ],
)
def test_outputs_are_checked_before_anything_is_read(cli, monkeypatch, args, message):
    monkeypatch.setattr("critcorr.cli.reader.containers.read", None)
    assert message in cli(*args.split())[2]


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("command", ["pairs", "trend"])
def test_out_replaces_only_an_earlier_result_of_its_kind(cli, command, ending):
    out, other = Path(f"o.{ending}"), "trend" if command == "pairs" else "pairs"
    assert [cli(command, "a.csv", "-o", out)[0] for _ in range(2)] == [0, 0]
    annotated = getattr(pd, f"read_{ending}")(out).assign(remark="mine")
    for write in (
        lambda: cli(other, "a.csv", "-o", out, "--overwrite"),
        lambda: getattr(FRAME, f"to_{ending}")(out, index=False),
        lambda: getattr(annotated, f"to_{ending}")(out, index=False),
        lambda: out.write_bytes(b"\xff\0 anything"),
    ):
        write()
        before = out.read_bytes()
        status, _, err = cli(command, "a.csv", "-o", out)
        assert status and "--overwrite" in err and out.read_bytes() == before
        assert cli(command, "a.csv", "-o", out, "--overwrite")[0] == 0
        assert out.read_bytes() != before


def test_a_pattern_after_out_destroys_nothing(cli):
    assert cli("pairs", "--out", "z.csv", "a.csv")[0]  # As the shell expands --out *.csv.
    assert list(pd.read_csv("z.csv")) == ["date", "z"]


def test_a_disk_with_no_modes_costs_no_result(cli, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    cli("pairs", "a.csv", "-o", "o.csv")
    monkeypatch.setattr("os.chmod", refuse)
    assert cli("pairs", "a.csv", "--statistic", "spearman", "-o", "o.csv")[0] == 0
    assert pd.read_csv("o.csv").statistic[0] == pytest.approx(
        FRAME.rain.corr(FRAME.flow, "spearman")
    )


def test_a_failed_write_leaves_the_old_file(cli, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("o.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    error = cli("corr", "a.csv", "-o", "o.csv", "--overwrite")[2]
    assert "No space left on device: 'o.csv'" in error
    assert Path("o.csv").read_text() == "old" and not list(Path().glob(".*"))


@pytest.mark.parametrize(
    "args",
    [
        "corr",
        "corr --lags 2",
        "corr --slope --plot a.svg",
        "corr --json",
        "test",
        "pairs",
        "corr --x no",
    ],
)
def test_control_characters_are_escaped(cli, args):
    FRAME.rename(columns={"rain": "a\x1b]0;b\x07\x9b\u202e\x7f"}).to_parquet("b\x1b[2J.parquet")
    command, *rest = args.split()
    _, out, err = cli(command, "b\x1b[2J.parquet", *rest)
    assert "]0;b" in out + err and not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", out + err)


def test_help_leads_with_corr_and_cuts_nothing_short(cli):
    out = cli("--help")[1]
    listed = re.findall(r"^  (\w+)(?: \(\w+\))?  ", out, re.MULTILINE)
    assert listed[0] == "corr" and len(listed) == 10 and not re.search(r"\w\.\.\.\n", out)
    own = cli("corr", "--help")[1]
    shown = [p.opts[0] for p in analysis.corr_command.params if not getattr(p, "hidden", True)]
    assert all(flag in own for flag in shown) and "What to ask:" in own
    assert not re.search(r"^ +\[?FILE2?\]?$", own, re.MULTILINE)  # Arguments are no options.


def test_a_librarys_deprecations_are_not_shown_but_its_warnings_are(cli, monkeypatch):
    class OutdatedWarning(UserWarning, DeprecationWarning):  # As in pyparsing, which plots import.
        pass

    def warning(**_):
        warnings.warn("outdated", OutdatedWarning, stacklevel=1)
        warnings.warn("take care", UserWarning, stacklevel=1)
        return 0.5

    monkeypatch.setattr("critcorr.critical_value", warning)
    assert cli("critical", "--n", 30, "--r1", 0, "--r2", 0) == (0, "0.5\n", "warning: take care\n")
