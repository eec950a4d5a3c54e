"""The search for the period of a cycle, against a naive regression."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from critcorr.tabulated.checks import _fitted_by_means


@given(period=st.integers(2, 40), more=st.integers(0, 200))
def test_seasonal_means_explain_what_a_regression_on_dummies_does(period, more):
    values = np.random.default_rng(more).normal(size=period + more)
    dummies = 1.0 * (np.arange(len(values))[:, None] % period == np.arange(period))
    fitted = dummies @ np.linalg.lstsq(dummies, values)[0]
    assert _fitted_by_means(values, period) == pytest.approx(fitted @ fitted)
