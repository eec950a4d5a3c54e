"""Our ranks are SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.stats import rankdata

from critcorr.series import ranks

VALUES = st.sampled_from([0, -0.0, 1, 2.5, -3, 1e300, np.inf, -np.inf, np.nan]) | st.floats(-9, 9)


@given(arrays(float, array_shapes(max_dims=3, max_side=9), elements=VALUES))
def test_mean_ranks(values):
    np.testing.assert_array_equal(ranks.mean_ranks(values), rankdata(values, axis=-1))


def test_many_strided_rows_of_any_type(rng):
    for kind in (np.float32, np.int8, bool):
        values = (3 * rng.normal(size=(300, 700))).astype(np.int8).astype(kind).T
        np.testing.assert_array_equal(ranks.mean_ranks(values), rankdata(values, axis=1))


def test_ranks_by_counting_leave_out_what_is_absent(rng):
    codes, present = np.rint(9 * rng.normal(size=(700, 300))), rng.random((700, 300)) < 0.8
    expected = rankdata(np.where(present, codes, np.inf), axis=1)
    expected -= (present.sum(axis=1, keepdims=True) + 1) / 2
    np.testing.assert_array_equal(ranks.centred_ranks_of_codes(codes, present), expected * present)
