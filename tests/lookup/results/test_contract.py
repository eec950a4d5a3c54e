"""Every question's result keeps one contract, whatever the input was."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from reference import ar1

import critcorr
from critcorr.results.base import Result

N = 2000  # So long that a pickle which held a series would be noticed.
R_AND_P, LINE = ("statistic", "pvalue"), ("slope", "intercept", "rvalue", "pvalue", "stderr")
# Each call, given a series and either another or a field; and what its result unpacks to.
OF_EACH_PAIR = {
    "corr_test": (critcorr.corr_test, R_AND_P),
    "pearsonr": (lambda x, y: critcorr.pearsonr(x, y, method="surface", check=False), R_AND_P),
    "lag_test": (lambda x, y: critcorr.lag_test(x, y, 2), R_AND_P),
    "scale_test": (critcorr.scale_test, None),
    "linregress": (critcorr.linregress, LINE),
    "change_test": (critcorr.change_test, None),
    "compare_test": (lambda x, y: critcorr.compare_test((x, y), 0.1), R_AND_P),
    "trend_test": (lambda _, y: critcorr.trend_test(y), ("slope", "pvalue")),
}
OF_A_FIELD = {
    "field_test": (critcorr.field_test, None),
    "pooled_test": (critcorr.pooled_test, R_AND_P),
}
OF_A_FRAME = {
    "corr_matrix": (lambda x, y: critcorr.corr_matrix(y.assign(x=x)), R_AND_P),
    "regress": (lambda x, y: critcorr.regress(y, x), None),
}
CALLS = OF_EACH_PAIR | OF_A_FIELD | OF_A_FRAME
CASES = [
    *((name, "pair") for name in OF_EACH_PAIR),
    *((name, kind) for name in OF_EACH_PAIR | OF_A_FIELD for kind in ("field", "chunks")),
    *((name, "frame") for name in OF_A_FRAME),
]


def given(rng, kind):
    """Return x, which has a step, and y of some kind."""
    days = pd.date_range("2001", periods=N)
    x, values = ar1(rng, N, 0.5, 1)[:, 0] + 6 * (np.arange(N) >= 700), ar1(rng, N, 0.5, 4)
    if kind in ("pair", "frame"):
        frame = pd.DataFrame(values, days, list("abcd"))
        return pd.Series(x, days), frame.a if kind == "pair" else frame
    field = xr.DataArray(values.reshape(N, 2, 2), {"time": days}, ("time", "row", "column"))
    return xr.DataArray(x, {"time": days}), field.chunk(row=1) if kind == "chunks" else field


def test_every_question_is_listed():
    public = (getattr(critcorr, name) for name in critcorr.__all__)
    returned = {f.__name__: f.__annotations__["return"] for f in filter(inspect.isfunction, public)}
    questions = {k for k, kind in returned.items() if Result in getattr(kind, "__mro__", ())}
    assert questions == set(CALLS)


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_the_contract(rng, name, kind):
    (call, unpacked), (x, y) = CALLS[name], given(rng, kind)
    first = call(x, y)
    for result in (first, pickle.loads(pickle.dumps(first))):
        assert 0 <= np.nanmin(result.pvalue) <= np.nanmax(result.pvalue) <= 1
        assert N - 5 <= np.min(np.asarray(result.n)) <= np.max(np.asarray(result.n)) <= N
        assert result.allowed_for[0] == "autocorrelation" and result.cautions == ()
        assert isinstance(result.notes, tuple) and result.notes == first.notes
        assert "significant" in result.verdict() and result.summary() == first.summary()
        pd.testing.assert_frame_equal(result.to_frame(), first.to_frame())
    assert "allowed for" in first.summary() or "not yet computed" in first.summary()
    if name != "scale_test" or kind == "pair":  # It has no picture of a field.
        assert first.plot(ax := Figure().subplots()) is ax and ax.has_data()
    if unpacked is None:
        with pytest.raises(TypeError):
            iter(first)
    else:
        assert len(first) == len(unpacked) and first[0] is getattr(first, unpacked[0])
        assert all(v is getattr(first, key) for v, key in zip(first, unpacked, strict=True))


@pytest.mark.parametrize("name", ["change_test", "corr_matrix", "regress"])
def test_allowed_for_names_the_shapes(rng, name):
    result = CALLS[name][0](*given(rng, "pair" if name == "change_test" else "frame"))
    expected = {"change_test": "a step in x at 2002-12-02", "corr_matrix": "spell in 'x'"}
    assert expected.get(name, "spell in 'y'") in "; ".join(result.allowed_for)


@pytest.mark.parametrize("name", ["corr_test", "lag_test", "field_test", "pooled_test"])
def test_a_pickle_holds_no_values_of_a_batch(rng, name):
    x, y, z = rng.normal(size=N), rng.normal(size=(N, 20)), rng.normal(size=N)
    extra = {"lags": 1} if name == "lag_test" else {}
    assert len(pickle.dumps(getattr(critcorr, name)(x, y, covariates=z, **extra))) < z.nbytes
