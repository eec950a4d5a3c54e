import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread
from reference import ar1
from scipy import stats

import critcorr
from critcorr import progress
from critcorr.options import FROM_SERIES, METHODS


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
    assert (
        status == 0
        and "59 rows used, 1 dropped" in out
        and ("diagnostics" if method == "surface" else "allowed for") in out
    )
    verdict, _, covering = out.splitlines()[:3]
    assert verdict.startswith("The correlation is not significant at the 5% level")
    assert "95% interval" in out and "1950 to 2009" in covering
    assert imread(tmp_path / "plot.png").std() > 0.05


def test_a_failed_assumption_is_in_the_verdict(cli, frame, tmp_path):
    frame.assign(rain=frame.rain + frame.year).to_csv(tmp_path / "trend.csv", index=False)
    named = "test", "--method", "surface"
    out = cli(*named, tmp_path / "trend.csv")[1]
    assert out.splitlines()[0].endswith("use --method spectral, or add --trend ct.")
    assert "(use --trend ct)" in out and "=" not in out and "corr_test" not in out
    for remedy in ((*named, "--trend", "ct"), (*named, "--no-check"), ("test",)):
        assert "assumptions" not in cli(*remedy, tmp_path / "trend.csv")[1]


def test_advice_never_repeats_the_flags_given(cli, rng, tmp_path):
    t = np.arange(600)
    values = rng.normal(size=(2, 600)) + t / 30 * np.sin(2 * np.pi * t / 12) + (t / 100) ** 2
    np.savetxt(tmp_path / "a.txt", values.T)
    out = cli("test", tmp_path / "a.txt", "--trend", "ct", "--period", 12, "--method=surface")[1]
    assert out.splitlines()[0].endswith("fail: use --method spectral.") and "--period" not in out


@pytest.fixture
def lagged(rng, tmp_path):
    cause, enso = ar1(rng, 122, 0.5), ar1(rng, 120, 0.5)
    frame = pd.DataFrame(
        {
            "CO\u2082": cause[2:] + enso,
            "heat": cause[:-2] + enso + rng.normal(size=120),
            "enso": enso,
        },
        pd.date_range("2000", periods=120, freq="MS", name="time"),
    )
    frame.to_csv(tmp_path / "lagged.csv")
    return tmp_path / "lagged.csv", frame


def test_corr_is_corr_test_and_lag_test(cli, lagged, tmp_path):
    path, frame = lagged
    x, y, enso = (frame[name] for name in frame)
    enso.to_csv(tmp_path / "enso.csv")
    for args, expected in (
        (
            ["--x", 2, "--y", "heat", "--statistic", "spearman"],
            critcorr.corr_test(x, y, statistic="spearman"),
        ),
        (["--given", "enso", "--lag", 2], critcorr.corr_test(x, y, covariates=enso, lag=2)),
        (
            ["--x", 2, "--y", 3, "--given", tmp_path / "enso.csv"],
            critcorr.corr_test(x, y, covariates=enso),
        ),
        (
            ["--given", "enso", "--lags", "-3:0"],
            critcorr.lag_test(x, y, range(-3, 1), covariates=enso),
        ),
    ):
        fields = json.loads(cli("corr", path, *args, "--json")[1])
        assert (fields["statistic"], fields["pvalue"], fields["lag"]) == pytest.approx(
            (*expected, expected.lag)
        )
    out = cli("corr", path, "--given", "enso", "--lags", 6, "--plot", tmp_path / "lags.png")[1]
    assert out.splitlines()[0].endswith("search over 13 lags: CO\u2082 leads heat by 2 months.")
    assert imread(tmp_path / "lags.png").std() > 0.05


def test_the_ordinary_pvalue_counts_each_category(cli, rng, tmp_path):
    n, kinds = 40, 8
    x, y = rng.normal(size=(2, n))
    kind = rng.permutation(np.arange(n) % kinds)
    frame = pd.DataFrame({"x": x, "y": y, "kind": np.array(list("abcdefgh"))[kind]})
    frame.set_index(pd.Index(1950 + np.arange(n), name="year")).to_csv(tmp_path / "kinds.csv")
    fields = json.loads(cli("corr", tmp_path / "kinds.csv", "--given", "kind", "--json")[1])
    left = frame[["x", "y"]] - frame.groupby("kind").transform("mean")
    r, freedom = left.x.corr(left.y), n - kinds - 1
    expected = 2 * stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r * r)), freedom)
    assert fields["plain_pvalue"] == pytest.approx(expected)


def test_corr_tests_all_pairs_when_none_is_chosen(cli, lagged):
    rows = json.loads(cli("corr", lagged[0], "--json")[1])
    assert [row["pvalue"] for row in rows] == pytest.approx(
        critcorr.pairwise(lagged[1], method="spectral").pvalue.tolist()
    )


def test_routine_notes_fold_into_one_line(cli, file):
    file.write_text("A title\n" + file.read_text() + "A footer\n")
    assert "2 routine note(s)" in cli("corr", file)[1] and "A footer" not in cli("corr", file)[1]
    assert "A footer" in cli("corr", file, "--verbose")[1]


def test_a_plot_says_what_was_removed_and_never_p_0(cli, rng, tmp_path):
    x = rng.normal(size=3000)
    np.savetxt(tmp_path / "a.txt", np.c_[x, x + 0.01 * rng.normal(size=3000)])
    out = cli("test", tmp_path / "a.txt", "--trend", "ct", "--plot", tmp_path / "a.svg")[1]
    picture = (tmp_path / "a.svg").read_text()
    assert "less linear trend" in picture and "p below 1e-300" in picture and "p = 0" not in picture
    assert "below 1e-300" in out


def test_output_survives_a_windows_code_page(lagged):
    command = [sys.executable, "-m", "critcorr.cli.main", "corr", lagged[0], "--given", "enso"]
    run = subprocess.run(
        command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert b"CO2, heat" in run.stdout


def test_long_work_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    for is_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda shown=is_terminal: shown)
        with progress.working("reading"):
            time.sleep(0.3)
        assert ("reading... 00:00" in capsys.readouterr().err) == is_terminal


def test_map_writes_netcdf_and_a_picture(cli, lagged, rng, tmp_path):
    path, frame = lagged
    values = rng.normal(size=(120, 5, 6)) + np.outer(frame.enso, np.arange(30) < 12).reshape(
        120, 5, 6
    )
    values[:, 4, 5] = np.nan
    time = xr.date_range("2000", periods=120, freq="ME", calendar="noleap", use_cftime=True)
    field = xr.DataArray(values, {"time": time, "lat": np.linspace(-60, 60, 5), "lon": range(6)})
    xr.Dataset({"sst": field, "ice": -field}).to_netcdf(tmp_path / "field.nc")
    args = "map", path, tmp_path / "field.nc", "--x", "enso", "--out", tmp_path / "map.nc"
    assert "'sst', 'ice'; choose one with --var" in cli(*args)[2]
    status, out, _ = cli(*args, "--var", "sst", "--plot", tmp_path / "map.png")
    assert status == 0 and out.startswith("The relation of enso to the field sst is significant")
    expected = critcorr.field_test(
        frame.enso, field, dim="time", weights=np.cos(np.radians(field.lat))
    )
    written = xr.load_dataset(tmp_path / "map.nc")
    assert written.field_pvalue == expected.pvalue and imread(tmp_path / "map.png").std() > 0.05
    xr.testing.assert_allclose(written.pvalue_familywise, expected.pvalue_familywise)


def test_help_explains_each_method(cli):
    out = " ".join(cli("test", "--help")[1].split())
    assert all(f"{name}: {METHODS[name].help[:20]}" in out for name in FROM_SERIES)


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
    assert len(cli("pairs", tmp_path / "in.csv")[1].split("\n\n")[0].splitlines()) == 4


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
    assert status == 0 and "Estimated cost" in err and "100%" not in err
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
        (["test", "FILE", "--period", "30"], "the test with --period 30 needs at least 90"),
        (["corr", "FILE", "--lags", "59"], "at a lag of"),
        (["corr", "FILE", "--lags", "2", "--method", "surface"], "--lags needs --method spectral"),
        (["corr", "FILE", "--sep2", ";"], "for a second file"),
        (["corr", "FILE", "--given", "snow"], "no column 'snow'"),
        (["pairs", "FILE", "--out", "FILE"], "is an input file"),
        (["critical", "--n", "3", "--r1", "0", "--r2", "0"], "--n must"),
        (
            ["critical", "--n", "10", "--r1", ".9", "--r2", ".9", "--method", "bartlett"],
            "no answer",
        ),
        (["generate", "--out", "nowhere", "--pairs", "1e20"], "--pairs must"),
        (["generate", "--out", "nowhere", "--lengths", "ten"], "not a list of numbers"),
    ],
)
def test_errors_are_one_line(cli, file, args, message):
    status, out, err = cli(*(file if arg == "FILE" else arg for arg in args))
    assert status != 0 and not out and err.count("\n") == 1 and message in err


@pytest.mark.parametrize(
    "command",
    [
        [],
        ["corr"],
        ["map"],
        ["test"],
        ["pairs"],
        ["critical"],
        ["generate"],
        ["verify"],
        ["reproduce"],
    ],
)
def test_help_shows_examples(cli, command):
    status, out, _ = cli(*command, "--help")
    assert status == 0 and "Examples:" in out


@pytest.mark.parametrize("prefix", ["v", ""])
def test_columns_numbered_past_1000_are_not_years(cli, rng, tmp_path, prefix):
    frame = pd.DataFrame(rng.normal(size=(20, 2100)).round(3)).add_prefix(prefix)
    frame.to_csv(tmp_path / "wide.csv", index=False)
    names = "--x", f"{prefix}0", "--y", 2100
    found = json.loads(cli("corr", tmp_path / "wide.csv", *names, "--json")[1])
    assert found["statistic"] == pytest.approx(frame.iloc[:, 0].corr(frame.iloc[:, -1]))
