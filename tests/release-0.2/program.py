"""A program written against release 0.2.0: every name, argument, flag and JSON key that it added.

`results.json` beside it is what commit 4529cdb wrote when it ran `python program.py`. Never write
it again with a later version. The program has taken the upgrade steps of CHANGELOG.md, and no other
change. Whatever stands under the key "flips" comes from the default test, and may move. Sentences
may be reworded, so only their types count.
"""

import contextlib
import io
import json
import tempfile
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import critcorr

HERE = Path(__file__).parent
MONTHS = pd.date_range("2000-01-01", periods=96, freq="MS", name="time")
EXACT = ("statistic", "correlation", "n", "n_dropped", "r1", "r2", "method", "trend")
EXACT += ("alternative", "period", "order", "lag")
FLIPPED = ("pvalue", "pvalue_adjusted", "pvalue_familywise", "critical_value", "n_effective")
FLIPPED += ("confidence_interval", "field_pvalue")
WORDS = ("notes", "warnings", "verdict", "allowed_for", "rule")


def frame():
    """Five AR(1) series: b follows a, and e follows it by two steps. RandomState never changes."""
    values = np.random.RandomState(2).normal(size=(96, 5))
    for t in range(1, 96):
        values[t] += 0.5 * values[t - 1]
    values[:, 1] += 0.4 * values[:, 0]
    values[2:, 4] += values[:-2, 0]
    return pd.DataFrame(values.round(4), MONTHS, list("abcde"))


def field():
    values = frame()[["b", "c", "d", "e"]].to_numpy().reshape(96, 2, 2)
    return xr.DataArray(values, {"time": MONTHS, "lat": [0.0, 60.0], "lon": [10, 20]}, name="v")


def sorted_out(fields):
    """Return fields with the sentences as their types, and the sign-flip numbers apart."""
    out = {"flips": {key: fields[key] for key in FLIPPED if key in fields}}
    for key, value in fields.items():
        if key in WORDS:
            out[key] = type(value).__name__
        elif key not in FLIPPED:
            out[key] = sorted_out(value) if isinstance(value, dict) else value
    return out


def described(result):
    fields = {name: getattr(result, name) for name in (*EXACT, "notes", "allowed_for")}
    fields |= {name: getattr(result, name) for name in ("pvalue", "pvalue_adjusted", "n_effective")}
    return sorted_out(
        fields
        | {
            "critical_value": result.critical_value(alpha=0.1),
            "confidence_interval": list(result.confidence_interval(confidence_level=0.9)),
            "alignment": result.alignment and result.alignment._asdict(),
            "has_text": "null hypothesis" in result.compute().summary(),
            "unpacks": len([*result]) == 2 and isinstance(result.cautions, tuple),
        }
    )


def pairs():
    data = frame()
    a, b = data.a, data.b
    holed, line = a.mask(np.arange(96) % 20 == 7), np.arange(96) / 10
    uneven = pd.Series(b.to_numpy(), np.cumsum(1 + np.arange(96) % 3 / 2))
    calls = {
        "defaults": (a.to_numpy(), b.to_numpy(), {}),
        "ranks": (a, b, {"statistic": "spearman", "alternative": "greater"}),
        "line": (a + line, b + line, {"trend": "ct", "alternative": "less"}),
        "seasons": (a, b, {"period": 12}),
        "lag": (a, data.e, {"lag": 2}),
        "covariate": (a, b, {"covariates": data.c}),
        "covariates": (a, b, {"covariates": data[["c", "d"]], "lag": -1, "period": 4}),
        "ranked covariates": (a, b, {"covariates": {"c": data.c}, "statistic": "spearman"}),
        "omit": (holed, b, {"trend": "ct", "period": 12}),
        "propagate": (holed, b, {"nan_policy": "propagate"}),
        "flat": (a.to_numpy().reshape(8, 12), b.to_numpy(), {"axis": None, "nan_policy": "raise"}),
        "batch": (a.to_numpy(), data.to_numpy().T[1:], {"axis": 1}),
        "mean": (a, b.resample("QS").mean(), {"align": "mean"}),
        "interpolate": (a.set_axis(np.arange(96) * 1.5), uneven, {"align": "interpolate"}),
        "xarray": (a.to_xarray(), field(), {"dim": "time"}),
        "dask": (a, field().chunk({"lat": 1}), {"dim": "time"}),
    }
    out = {name: described(critcorr.corr_test(x, y, **how)) for name, (x, y, how) in calls.items()}
    for name, how in {
        "pairwise": {"method": "spectral"},
        "pairwise, options": {"statistic": "spearman", "covariates": "c", "align": "mean"},
    }.items():
        out[name] = sorted_out(critcorr.pairwise(data, **how).to_dict("list"))
    return out


def searches():
    data, out = frame(), {}
    how = {"statistic": "spearman", "trend": "ct", "period": 4}
    how |= {"covariates": data.c, "align": None, "alternative": "greater", "nan_policy": "omit"}
    for name, found in {
        "lags": critcorr.lag_test(data.a, data.e, 4),
        "lags, options": critcorr.lag_test(data.a, data.e, lags=[0, 2, 5], axis=0, **how),
    }.items():
        names = ("lag", "statistic", "pvalue", "n", "lags")
        out[name] = sorted_out(
            {key: getattr(found, key) for key in (*names, "notes", "allowed_for")}
            | {"frame": found.to_frame().to_dict("list"), "unpacks": len([*found]) == 2}
            | {"drawn": bool(found.plot(ax=Figure().subplots(), alpha=0.1).lines)}
            | {"has_text": "best lag" in found.summary() and isinstance(found.cautions, tuple)}
        )
    area = np.cos(np.radians(field().lat))
    how |= {"n_resamples": 199, "rng": 1}
    for name, found in {
        "field": critcorr.field_test(data.a, field(), dim="time"),
        "field, options": critcorr.field_test(
            index=data.a, field=field().drop_sel(lon=20), weights=area, lag=2, dim="time", **how
        ),
    }.items():
        names = ("pvalue", "pvalue_familywise", "n_resamples", "resolution")
        out[name] = sorted_out({key: getattr(found, key) for key in names}) | {
            "local": described(found.local),
            "has_text": "field p-value" in found.summary() and 0 <= found.significant_share <= 1,
        }
    return out


def run(*args):
    (command,) = entry_points(group="console_scripts", name="critcorr")
    with contextlib.redirect_stdout(io.StringIO()) as out:
        command.load()([str(arg) for arg in args])
    return out.getvalue()


def as_json(*args):
    fields = json.loads(run(*args, "--json"))
    if "lags" in fields:
        fields["lags"] = pd.DataFrame(fields["lags"]).to_dict("list")
    return sorted_out(fields)


def command_line(folder):
    data = frame()
    plain, other, stack, grid = (folder / n for n in ("a.csv", "b.txt", "stack.csv", "field.nc"))
    data.to_csv(plain)
    data.b.resample("QS").mean().to_csv(other, sep=";")
    places = {"north": data[["a", "b"]], "south": data[["c", "d"]].set_axis(["a", "b"], axis=1)}
    pd.concat(places, names=["place"]).to_csv(stack)
    field().to_netcdf(grid)
    options = ["--statistic", "spearman", "--trend", "ct", "--period", 4, "--lag", 1, "--given"]
    options += ["c", "--alternative", "greater", "--nan-policy", "omit", "--alpha", 0.1]
    both, picture = ["--x", "a", "--y", "b"], folder / "picture.png"
    search = ["--x", "a", "--y", "e", "--lags", "0:3"]
    out = {
        "defaults": as_json("corr", plain, *both, "--plot", picture, "--verbose"),
        "options": as_json("corr", plain, *both, *options),
        "lags": as_json("corr", plain, *search),
        "two files": as_json("corr", plain, other, "--x", "a", "--align", "mean", "--sep2", ";"),
        "where": as_json("corr", stack, "--where", "place=south"),
        "lines": as_json("corr", plain, *both, "--lines", "2:61", "--table", 1),
        "picture": picture.is_file(),
    }
    run("corr", plain, "--out", folder / "pairs.csv")
    out["pairs"] = sorted_out(pd.read_csv(folder / "pairs.csv").to_dict("list"))
    where = ["--x", "a", "--var", "v", "--dim", "time", "-o", folder / "map.nc", "--plot", picture]
    run("map", plain, grid, *where, "--period", 12)
    maps = xr.load_dataset(folder / "map.nc")
    kept = {key: maps.attrs[key] for key in ("field_pvalue", "n_resamples", "period", "trend")}
    return out | {"map": sorted_out({name: v.to_numpy() for name, v in maps.items()} | kept)}


def flags():
    words = {
        name: run(name, "--help").replace(",", " ").split() for name in ("corr", "map", "test")
    }
    return {
        name: {word: True for word in said if word.startswith("--") and word[-1].isalpha()}
        for name, said in words.items()
    }


def results():
    """Everything above, as JSON values."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        out = {
            "pairs": pairs(),
            "searches": searches(),
            "command line": command_line(Path(name)),
            "flags": flags(),
        }
        return json.loads(json.dumps(out, default=lambda value: np.asarray(value).tolist()))


if __name__ == "__main__":
    (HERE / "results.json").write_text(json.dumps(results(), indent=1) + "\n")
