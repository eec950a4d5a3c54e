"""Each way in which pearsonr differs from SciPy's, as docs/python.md lists them."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import critcorr
from critcorr import pearsonr


@pytest.fixture
def pair(rng):
    return rng.normal(size=(2, 40))


def test_series_are_paired_by_index_not_position(pair):
    x, y = map(pd.Series, pair)
    with pytest.warns(critcorr.AlignmentWarning):
        ours = pearsonr(x[1:], y[:-1]).statistic
    assert ours == pytest.approx(stats.pearsonr(x[1:-1], y[1:-1]).statistic)
    assert ours != pytest.approx(stats.pearsonr(x[1:], y[:-1]).statistic)


def test_resampling_objects_are_refused(pair):
    with pytest.raises(ValueError, match="method must be one of"):
        pearsonr(*pair, method=stats.PermutationMethod())
    result = pearsonr(*pair)
    assert result.confidence_interval(0.9, method=None) == result.confidence_interval(0.9)
    with pytest.raises(ValueError, match="only method=None"):
        result.confidence_interval(0.9, method=stats.BootstrapMethod())


def test_the_shortest_series_is_longer(pair):
    assert abs(stats.pearsonr(*pair[:, :2]).statistic) == pytest.approx(1)
    with pytest.raises(ValueError, match="at least 8 values"):
        pearsonr(*pair[:, :7])


def test_the_result_is_not_a_tuple(pair):
    assert isinstance(stats.pearsonr(*pair), tuple) and not isinstance(pearsonr(*pair), tuple)


def test_masked_entries_are_omitted(pair):
    x, y = np.ma.array(pair[0], mask=np.arange(40) < 9), pair[1]
    assert pearsonr(x, y).statistic == pytest.approx(stats.pearsonr(*pair[:, 9:]).statistic)
    with contextlib.suppress(TypeError):  # Some versions fail on a mask, and others ignore it.
        assert stats.pearsonr(x, y).statistic != pytest.approx(pearsonr(x, y).statistic)
