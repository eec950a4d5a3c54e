"""A program written against release 0.3.0: the names, arguments, flags and JSON keys that it added.

`results.json` beside it is what commit b08910c wrote when it ran `python program.py`. Never write
it again with a later version. Whatever stands under the key "flips" comes from the default test,
and may move.
"""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import critcorr
from critcorr.cli.main import main

HERE = Path(__file__).parent


def frame():
    """Three AR(1) series, of which b follows a. RandomState never changes."""
    values = np.random.RandomState(3).normal(size=(240, 3))
    for t in range(1, 240):
        values[t] += 0.5 * values[t - 1]
    values[:, 1] += 0.5 * values[:, 0]
    months = pd.date_range("2000-01-01", periods=240, freq="MS", name="time")
    return pd.DataFrame(values.round(4), months, list("abc"))


def described(result, kept, moved=("pvalue",)):
    return {name: getattr(result, name) for name in kept} | {
        "flips": {name: getattr(result, name) for name in moved},
        "columns": dict.fromkeys(result.to_frame(), True),
        "has_text": bool(result.summary()) and isinstance(result.notes + result.cautions, tuple),
    }


def questions():
    a, b, c = (values for _, values in frame().items())
    kept, line = ("statistic", "n", "band", "prewhiten"), ("slope", "intercept", "rvalue", "n")
    change, scales = critcorr.change_test(a, b, at="2010"), critcorr.scale_test(a, b)
    return {
        "band": described(critcorr.corr_test(a, b, band=(4, 24)), kept),
        "band, covariate": described(critcorr.corr_test(a, b, band=(None, 9), covariates=c), kept),
        "prewhiten": described(critcorr.corr_test(a, b, prewhiten=True), kept[2:], ["statistic"]),
        "months": described(critcorr.corr_test(a, b, months=("DJF", "Mar-May")), kept),
        "harmonics": described(critcorr.corr_test(a, b, period=7.5), kept),
        "slope": described(critcorr.linregress(a, b), line, ("pvalue", "stderr")),
        "slope, options": described(critcorr.linregress(a, b, covariates=c, trend="ct"), line),
        "change": described(change, (), ("pvalue", "before", "after")),
        "change, time": [str(change.time), list(change.running(40))],
        "scales": described(scales, ["n"]),
        "scales, bands": scales.to_frame()[["shortest", "statistic"]].to_dict("list"),
    }


def run(*args):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([str(arg) for arg in args])
    return out.getvalue()


def command_line(folder):
    frame()[["a", "b"]].to_csv(path := folder / "a.csv")
    calls = "--prewhiten", "--band 4:24", "--scales", "--slope", "--change --at 2010 --window 40"
    keys = {flags: json.loads(run("corr", path, *flags.split(), "--json")) for flags in calls}
    return {flags: dict.fromkeys(own, True) for flags, own in keys.items()}


def results():
    """Everything above, as JSON values."""
    with tempfile.TemporaryDirectory() as name:
        out = {"questions": questions(), "command line": command_line(Path(name))}
        return json.loads(json.dumps(out, default=lambda value: np.asarray(value).tolist()))


if __name__ == "__main__":
    (HERE / "results.json").write_text(json.dumps(results(), indent=1) + "\n")
