"""A program written against release 0.4.0: the names, arguments, flags and JSON keys that it added.

`results.json` beside it is what commit d025c95 wrote when it ran `python program.py`. Never write
it again with a later version. Whatever stands under the key "flips" comes from a default test,
and may move. That release's test of a trend has since been named, and keeps its numbers.
"""

import contextlib
import io
import json
import runpy
import tempfile
from pathlib import Path

import numpy as np

import critcorr
from critcorr.cli.main import main

HERE = Path(__file__).parent
EARLIER = runpy.run_path(str(HERE.parent / "release-0.3/program.py"))
WANDERING = {} if critcorr.__version__ == "0.4.0" else {"method": "wandering"}


def trend(y, **options):
    result = critcorr.trend_test(y, **WANDERING, **options)
    return result.to_frame().to_dict("list") | {"unit": result.unit}


def questions():
    frame, described = EARLIER["frame"](), EARLIER["described"]
    rising = frame.add(np.arange(240) / 100, axis=0)
    matrix, partial = (critcorr.corr_matrix(frame, partial=v) for v in (False, True))
    return {
        "trend": trend(rising),
        "trend, options": trend(rising.a.mask(frame.b > 2), period=12, covariates=frame.c),
        "trend, months": trend(rising.a, months="JJA", alternative="greater"),
        "trend, default": described(critcorr.trend_test(rising.a), ("unit", "n"), ["slope"]),
        "regress": described(
            critcorr.regress(frame[["a", "c"]], frame.b), ("slope", "intercept", "rsquared", "n")
        ),
        "matrix": described(matrix, ("statistic", "n"), ()),
        "partial": described(partial, ("statistic", "n"), ()),
        "pooled": described(critcorr.pooled_test(frame.a, frame[["b", "c"]]), ["n_sites"]),
    }


def keys(*args):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([*map(str, args), "--json"])
    return dict.fromkeys(json.loads(out.getvalue()), True)


def results():
    """Everything above, as JSON values."""
    with tempfile.TemporaryDirectory() as name:
        EARLIER["frame"]().to_csv(path := Path(name) / "a.csv")
        commands = {
            "trend": keys("trend", path, "--y", "a"),
            "regress": keys("corr", path, "--slope", "--x", "a", "--x", "c", "--y", "b"),
        }
    out = {"questions": questions(), "command line": commands}
    return json.loads(json.dumps(out, default=lambda value: np.asarray(value).tolist()))


if __name__ == "__main__":
    (HERE / "results.json").write_text(json.dumps(results(), indent=1) + "\n")
