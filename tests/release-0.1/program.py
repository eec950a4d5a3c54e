"""A program written against release 0.1.0: every public name, method, flag and JSON key.

`results.json` and `tables/` beside it are what commit 8fe8aa8 wrote when it ran
`python program.py`. Never write them again with a later version. The program has taken the upgrade
steps of CHANGELOG.md, and no other change.
"""

import contextlib
import io
import json
import shutil
import tempfile
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import critcorr
from critcorr.generate import generate_tables, simulate

HERE = Path(__file__).parent
OWN = HERE / "tables"
OWN_SET = {"lengths": [8], "pairs": 1e6, "levels": [0.1, 0.05], "seed": 8}
FIELDS = ("statistic", "correlation", "pvalue", "n", "n_dropped", "r1", "r2", "n_effective")
FIELDS += ("pvalue_adjusted", "method", "trend", "alternative", "period", "order")
METHODS = ("surface", "product", "mcgregor", "bartlett", "spectral", "partial")
MONTHS = pd.date_range("2000-01-01", periods=72, freq="MS", name="time")


def series():
    """Four AR(1) series, the first two related. RandomState's stream never changes."""
    values = np.random.RandomState(8).normal(size=(72, 4))
    for t in range(1, 72):
        values[t] += 0.6 * values[t - 1]
    values[:, 1] += 0.4 * values[:, 0]
    return values.round(4)


def described(result):
    return {name: getattr(result, name) for name in FIELDS} | {
        "unpacked": [*result, result[0]],
        "critical_value": result.critical_value(alpha=0.1),
        "confidence_interval": result.confidence_interval(confidence_level=0.9)._asdict(),
        "has_summary": "null hypothesis" in result.summary() and len(result) == 2,
    }


def from_series():
    values = series()
    x, y = values.T[:2]
    holed = np.where(np.arange(72) % 20 == 7, np.nan, x)
    frame = pd.DataFrame(values, MONTHS, list("abcd"))
    field = xr.DataArray(values[:, 1:], {"time": MONTHS, "place": [1, 2, 3]})
    calls = {method: (x, y, {"method": method}) for method in METHODS} | {
        "defaults": (x, y, {}),
        "no method": (x, y, {"method": None, "axis": None, "check": False}),
        "line": (x, y, {"trend": "ct", "alternative": "greater"}),
        "known mean": (x, y, {"method": "mcgregor", "trend": "n", "alternative": "less"}),
        "seasons": (x, y, {"period": 12}),
        "spectral, seasons": (x, y, {"method": "spectral", "period": 12, "trend": "ct"}),
        "order": (x, y, {"method": "partial", "order": 2}),
        "omit": (holed, y, {"nan_policy": "omit"}),
        "propagate": (holed, y, {"nan_policy": "propagate"}),
        "masked": (np.ma.masked_invalid(holed), y, {"nan_policy": "raise"}),
        "batch": (x, values[:, 1:].T, {"axis": 1, "check": True}),
        "pandas": (frame.a[5:], frame.b[:-3], {}),
        "xarray": (frame.a.to_xarray(), field, {"dim": "time"}),
        "dask": (frame.a, field.chunk({"place": 2}), {"dim": "time"}),
        "own tables": (x[:8], y[:8], {"tables": OWN}),
    }
    out = {
        name: described(critcorr.pearsonr(a, b, **how | {"method": how.get("method") or "surface"}))
        for name, (a, b, how) in calls.items()
    }
    how = {"method": "partial", "trend": "ct", "alternative": "less", "nan_policy": "raise"}
    how |= {"period": 4, "order": 1, "check": True, "tables": None}
    out["pairwise"] = critcorr.pairwise(frame, method="surface").to_dict("list")
    out["pairwise, options"] = critcorr.pairwise(frame, **how).to_dict("list")
    return out


def from_numbers():
    out = {"defaults": [critcorr.critical_value(30, 0.8, 0.7), critcorr.pvalue(0.5, 30, 0.8, 0.7)]}
    for method in ("product", "surface", "population", "mcgregor", "bartlett"):
        how = {"n": [30, 333], "r1": 0.8, "r2": -0.3, "method": method, "trend": "c"}
        how |= {"alternative": "less", "tables": None}
        out[method] = [critcorr.critical_value(alpha=0.01, **how), critcorr.pvalue(r=-0.2, **how)]
    for name in ("product", "population", "surface"):
        table = critcorr.load_table(name=name, tables=OWN)
        out[f"own {name}"] = {
            "columns": list(table),
            "rows": len(table),
            "sum": table.critical_value.sum(),
            "seed": table.attrs["seed"],
            "lookup": critcorr.critical_value(8, 0.3, 0.2, method=name, tables=OWN),
        }
    return out | {"shipped rows": len(critcorr.load_table())}


def diagnostics():
    x, y = series().T[:2]
    found = critcorr.diagnose(x + np.arange(72), y, trend="c", period=None, nan_policy="omit")
    runs = critcorr.runs_test(x, cutoff=None)
    partial = critcorr.partial_autocorrelation(x, lags=3, trend="ct", bias_correction=True)
    process = critcorr.bivariate_ar1(
        coefficients=[[0.7, 0.3], [0.1, 0.5]], noise_covariance=np.eye(2)
    )
    return {
        "diagnose": [found.x._asdict(), found.y._asdict(), found.options, found.call],
        "autocorrelation": [
            critcorr.autocorrelation(x, estimator=name, trend="c", axis=0)
            for name in ("least-squares", "end-weighted", "acf")
        ],
        "runs": [*runs, runs.statistic, runs.pvalue, runs.runs, runs.cutoff, runs.n],
        "power": critcorr.runs_test_power(phi=0.2, n=100, tau=2, alpha=0.1),
        "partial": [partial.statistic, partial.df, partial.pvalue, partial.order(alpha=0.05)],
        "bivariate": [process.covariance, process.correlation, process.cross_correlation(lag=1)],
    }


def raised():
    x, y = series().T[:2]
    calls = {
        "AssumptionWarning": lambda: critcorr.pearsonr(x + np.arange(72), y, method="surface"),
        "NoAnswerWarning": lambda: critcorr.critical_value(10, 0.9, 0.9, method="bartlett"),
        "ConstantInputWarning": lambda: critcorr.pearsonr(np.ones(72), y),
        "AlignmentWarning": lambda: critcorr.pearsonr(pd.Series(x)[3:], pd.Series(y)),
        "GapWarning": lambda: critcorr.pearsonr(
            np.r_[x[:20], [np.nan] * 20, x[40:]], y, nan_policy="omit", check=False
        ),
        "ShortSeriesWarning": lambda: critcorr.runs_test(x),
        "ExtrapolationWarning": lambda: critcorr.critical_value(30, 2, 2),
        "CritcorrWarning": lambda: critcorr.runs_test(x),
        "TableError": lambda: critcorr.load_table(tables=HERE),
    }
    out = {}
    for name, call in calls.items():
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                call()
            except getattr(critcorr, name):
                out[name] = True
    return out


def run(*args):
    (command,) = entry_points(group="console_scripts", name="critcorr")
    with contextlib.redirect_stdout(io.StringIO()) as out:
        command.load()([str(arg) for arg in args])
    return out.getvalue()


def tested(*args):
    """The JSON of `critcorr test`. Its sentences may be reworded, so only their types count."""
    fields = json.loads(run("test", "--method", "surface", *args, "--json"))
    return fields | {key: type(fields[key]).__name__ for key in ("notes", "warnings", "verdict")}


def command_line(folder):
    frame = pd.DataFrame(series(), MONTHS, list("abcd"))
    plain, odd, book, lone = (folder / n for n in ("plain.csv", "odd.txt", "book.xlsx", "lone.txt"))
    frame.to_csv(plain)
    text = (
        frame[4:].mask(frame > 2).to_csv(sep=";", decimal=",", date_format="%d|%m|%Y", na_rep="x")
    )
    odd.write_text("Débit\n" + text, encoding="cp1252")
    frame.to_excel(book, sheet_name="data")
    lone.write_text("\n".join(["1.5", "", *map(str, frame.a)]))
    reading = ["--sep", ";", "--decimal", ",", "--encoding", "cp1252", "--header-line", 2]
    reading += ["--time", "time", "--date-format", "%d|%m|%Y", "--missing", "x", "--keep-sentinels"]
    options = ["--method", "partial", "--order", 1, "--trend", "ct", "--alternative", "greater"]
    options += ["--period", 4, "--nan-policy", "omit", "--no-check"]
    picture = folder / "picture.png"
    out = {
        "defaults": tested(plain, "--x", "a", "--y", 3, "--check", "--plot", picture),
        "options": tested(plain, "--x", "a", "--y", "b", "--alpha", 0.1, *options),
        "reading": tested(odd, "--x", "a", "--y", "b", *reading),
        "two files": tested(book, plain, "--x", "a", "--y", "b", "--sheet", "data"),
        "no time": tested(lone, lone, "--no-time", "--blank-lines", "missing")["n_dropped"],
        "picture": picture.is_file(),
    }
    run("pairs", plain, "--out", folder / "pairs.csv", "--check", "--method", "surface")
    run("pairs", odd, "-o", folder / "pairs.parquet", *reading, *options)
    out["pairs"] = pd.read_csv(folder / "pairs.csv").to_dict("list")
    out["pairs, options"] = pd.read_parquet(folder / "pairs.parquet").to_dict("list")
    lookup = ["--n", 8, "--r1", 0.3, "--r2", 0.2, "--alpha", 0.05, "--method", "surface"]
    lookup += ["--trend", "ct", "--alternative", "less", "--tables", OWN]
    out["critical"] = float(run("critical", *lookup))
    return out


def simulation(folder):
    """Top up nothing from the release's checkpoints, and draw a few pairs."""
    shutil.copytree(OWN / "checkpoints", folder / "kept")
    how = ["--names", "product,population,surface", "--lengths", 8, "--pairs", 1e6, "--seed", 8]
    how += ["--levels", "0.1,0.05", "--checkpoints", folder / "kept", "--threads", 1, "--quiet"]
    run("generate", "--out", folder / "again", *how, "--dry-run")
    run("generate", "--out", folder / "again", *how)
    verified = run("verify", "--tables", OWN, "--lengths", 8, "--seed", 1, "--threads", 1)
    draws = simulate(n=30, rho_x=0.5, rho_y=0.9, pairs=4, seed=1, threads=1, trend="c")
    return {
        "resumed": critcorr.load_table("surface", tables=folder / "again").critical_value.sum(),
        "verified": "FAILED" not in verified,
        "draws": draws.to_dict("list"),
    }


def flags():
    """Every flag that --help lists. `reproduce` and `--scheduler` are too slow to run here."""
    commands = ("test", "pairs", "critical", "generate", "verify", "reproduce")
    words = {name: run(name, "--help").replace(",", " ").split() for name in commands}
    return {
        name: {word: True for word in said if word.startswith("--") and word[-1].isalpha()}
        for name, said in words.items()
    }


def results():
    """Everything above, as JSON values."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        out = {
            "series": from_series(),
            "numbers": from_numbers(),
            "diagnostics": diagnostics(),
            "raised": raised(),
            "command line": command_line(Path(name)),
            "simulation": simulation(Path(name)),
            "flags": flags(),
        }
        return json.loads(json.dumps(out, default=lambda value: np.asarray(value).tolist()))


if __name__ == "__main__":
    generate_tables(OWN, progress=False, **OWN_SET)
    (HERE / "results.json").write_text(json.dumps(results(), indent=1) + "\n")
