"""Two bare arrays take a short way, which must give what the way of any other input gives."""

import warnings

import numpy as np
import pytest
from reference import ar1

import critcorr
from critcorr.engine.options import Options
from critcorr.engine.planning import plain_pair
from critcorr.inputs.request import Request

FLAWS = {
    "none": lambda x: x,
    "a trend": lambda x: x + np.arange(len(x)),
    "a line": lambda x: np.arange(len(x), dtype=float),
    "a constant": np.ones_like,
    "a NaN": lambda x: np.r_[np.nan, x[1:]],
    "an infinity": lambda x: np.r_[np.inf, x[1:]],
    "a huge scale": lambda x: 1e300 * x,
}


def told(x, y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = critcorr.pearsonr(x, y, **options)
    numbers = result.to_frame().round(12).to_csv()
    return result.summary(), [str(v.message) for v in caught], numbers


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trend": "ct"},
        {"method": "surface"},
        {"method": "surface", "trend": "ct", "check": False},
        {"method": "product", "alternative": "less"},
        {"method": "mcgregor", "trend": "n"},
        {"method": "partial"},
    ],
)
def test_arrays_are_told_what_lists_are(rng, flaw, options):
    x, y = ar1(rng, 60, 0.6, 2).T
    x = FLAWS[flaw](x)
    assert plain_pair(x, y, Options(), Request(nan_policy="propagate"))
    assert told(x, y, **options) == told(x.tolist(), y.tolist(), **options)


def test_a_kept_plan_refuses_again():
    for _ in range(2):
        with pytest.raises(ValueError, match="at least 8 values; n is 5"):
            critcorr.corr_test(np.arange(5.0), np.ones(5))
