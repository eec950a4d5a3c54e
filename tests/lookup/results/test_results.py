"""A result is plain data, whatever the input was."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray as xr

import critcorr


@pytest.fixture
def field(rng):
    values = rng.normal(size=(60, 4)) + np.arange(60)[:, None]
    return xr.DataArray(values, dims=("time", "place"))


def answers(result):
    asked = result.critical_value(), result.n_effective, result.pvalue_adjusted
    return np.array([*asked, *result.confidence_interval()])


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("method", ["surface", "partial"])
def test_a_labelled_result_warns_once_pickles_and_ignores_later_edits(field, method, lazy):
    index = field[:, 0].copy() + np.sin(np.arange(60) ** 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        given = field.chunk(place=1) if lazy else field
        result = critcorr.pearsonr(index, given, method=method, check=True)
        assert len(caught) == (0 if lazy else 1)
        result.pvalue.compute()
        before = answers(result)
        field.values[::2], index.values[::3] = 0, 0
        np.testing.assert_array_equal(answers(pickle.loads(pickle.dumps(result))), before)
        np.testing.assert_array_equal(result.critical_value(), before[0])
        assert result.cautions == (str(caught[0].message),)
        assert len(caught) == 1
        assert "a trend is left" in result.compute().summary()


def test_a_result_outlives_its_own_tables(own_tables, tmp_path, rng):
    (tmp_path / "surface.parquet").write_bytes((own_tables / "surface.parquet").read_bytes())
    result = critcorr.pearsonr(*rng.normal(size=(2, 25)), tables=tmp_path)
    before = result.critical_value()
    (tmp_path / "surface.parquet").unlink()
    assert result.critical_value() == before


def test_warnings_pickle_into_another_process():
    with pytest.warns(critcorr.ConstantInputWarning) as caught:
        critcorr.pearsonr([1] * 9, range(9))
    code = (
        "import pickle, sys, critcorr, scipy.stats\n"
        "warning, kind = pickle.load(sys.stdin.buffer)\n"
        "assert isinstance(warning, critcorr.ConstantInputWarning) and 'constant' in str(warning)\n"
        "assert issubclass(kind, scipy.stats.ConstantInputWarning)"
    )
    data = pickle.dumps((caught[0].message, caught[0].category))
    assert subprocess.run([sys.executable, "-c", code], input=data).returncode == 0
