import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from reference import ar1
from scipy import stats

import critcorr


@pytest.fixture
def frame(rng):
    frame = pd.DataFrame(
        {"year": range(1950, 2010), "rain": ar1(rng, 60, 0.7), "$flow_$": ar1(rng, 60, 0.7)}
    )
    frame.loc[5, "rain"] = np.nan
    return frame


@pytest.fixture
def file(frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "spectral", "trend": "ct"},
        {"method": "partial", "order": 2, "alternative": "less"},
        {"period": 4},
    ],
)
def test_json_holds_the_results_fields(cli, file, frame, options):
    status, out, _ = cli("test", file, "--json", *(f"--{k}={v}" for k, v in options.items()))
    fields = json.loads(out)
    result = critcorr.pearsonr(frame.rain, frame["$flow_$"], nan_policy="omit", **options)
    assert status == 0
    for name in ("statistic", "pvalue", "n", "n_dropped", "r1", "r2", "n_effective", "method"):
        assert fields[name] == pytest.approx(getattr(result, name))
    assert fields["critical_value"] == pytest.approx(result.critical_value())
    if not options:
        assert fields["plain_pvalue"] == pytest.approx(
            stats.pearsonr(*frame.dropna().to_numpy().T[1:]).pvalue
        )


@pytest.mark.parametrize("method", ["surface", "spectral"])
def test_the_report_and_the_plot(cli, file, tmp_path, method):
    status, out, _ = cli("test", file, "--plot", tmp_path / "plot.png", "--method", method)
    assert status == 0 and "59 rows used, 1 dropped" in out and "diagnostics" in out
    assert out.splitlines()[-1].startswith("The correlation is not significant at the 5% level")
    assert imread(tmp_path / "plot.png").std() > 0.05


def test_a_failed_assumption_is_in_the_verdict(cli, frame, tmp_path):
    frame.assign(rain=frame.rain + frame.year).to_csv(tmp_path / "trend.csv", index=False)
    assert cli("test", tmp_path / "trend.csv")[1].strip().endswith("rerun with --trend ct.")
    assert "rerun" not in cli("test", tmp_path / "trend.csv", "--no-check")[1]


def test_standard_input_in_a_real_process(file):
    command = [sys.executable, "-m", "critcorr.cli.main", "test", "-", "--json"]
    run = subprocess.run(command, input=file.read_bytes(), capture_output=True, check=True)
    assert json.loads(run.stdout)["n"] == 59


def test_pairs_keeps_names_as_text(cli, frame, tmp_path):
    frame.assign(**{"=1+1": frame.rain**2}).to_csv(tmp_path / "in.csv", index=False)
    for name in ("out.csv", "out.parquet"):
        assert cli("pairs", tmp_path / "in.csv", "--out", tmp_path / name)[0] == 0
    text, exact = pd.read_csv(tmp_path / "out.csv"), pd.read_parquet(tmp_path / "out.parquet")
    assert text.y.tolist() == ["$flow_$", "'=1+1", "'=1+1"] and exact.y[1] == "=1+1"
    np.testing.assert_allclose(text.pvalue_adjusted, exact.pvalue_adjusted)
    assert len(cli("pairs", tmp_path / "in.csv")[1].splitlines()) == 4


def test_critical_and_generate(cli, tmp_path):
    query = "critical", "--n", 30, "--r1", 0.8, "--r2", 0.7
    assert float(cli(*query)[1]) == pytest.approx(critcorr.critical_value(30, 0.8, 0.7), abs=1e-4)
    status, _, err = cli(
        "generate",
        "--out",
        tmp_path,
        "--names",
        "product",
        "--lengths",
        "30",
        "--pairs",
        "2e6",
        "--levels",
        "0.05,0.01",
        "--seed",
        3,
    )
    assert status == 0 and "Estimated cost" in err and "100%" in err
    assert float(cli(*query, "--tables", tmp_path)[1]) == pytest.approx(
        critcorr.critical_value(30, 0.8, 0.7, tables=tmp_path), abs=1e-4
    )


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["test", "absent.csv"], "absent.csv: cannot be opened"),
        (["test", "FILE", "--x", "snow"], "no column 'snow'"),
        (["test", "FILE", "--x", "year"], "--no-time"),
        (["test", "FILE", "--method", "best"], "--method"),
        (["test", "FILE", "--alpha", "5"], "--alpha must"),
        (["test", "FILE", "--nan-policy", "propagate"], "--nan-policy omit"),
        (["test", "FILE", "--tables", "nowhere"], "is missing"),
        (["test", "FILE", "--plot", "picture.abc"], "not supported"),
        (["pairs", "FILE", "--out", "FILE"], "is an input file"),
        (["critical", "--n", "3", "--r1", "0", "--r2", "0"], "n must"),
        (
            ["critical", "--n", "10", "--r1", ".9", "--r2", ".9", "--method", "bartlett"],
            "no answer",
        ),
        (["generate", "--out", "nowhere", "--pairs", "1e20"], "pairs must"),
        (["generate", "--out", "nowhere", "--lengths", "ten"], "not a list of numbers"),
    ],
)
def test_errors_are_one_line(cli, file, args, message):
    status, out, err = cli(*(file if arg == "FILE" else arg for arg in args))
    assert status != 0 and not out and err.count("\n") == 1 and message in err


@pytest.mark.parametrize(
    "command", [[], ["test"], ["pairs"], ["critical"], ["generate"], ["verify"], ["reproduce"]]
)
def test_help_shows_examples(cli, command):
    status, out, _ = cli(*command, "--help")
    assert status == 0 and "Examples:" in out
