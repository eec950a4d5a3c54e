"""In the papers' tests two bare arrays take a short way, which must change no answer."""

import warnings

import numpy as np
import pytest
from reference import ar1

import critcorr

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
        {"method": "bartlett", "nan_policy": "omit"},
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
    assert told(x, y, **options) == told(x.tolist(), y.tolist(), **options)


def test_the_short_way_is_taken(rng, monkeypatch):
    monkeypatch.delattr("critcorr.tabulated.named.named_test")
    assert (
        0 < critcorr.pearsonr(*rng.normal(size=(2, 30)), method="surface", check=False).pvalue < 1
    )


def test_a_kept_plan_refuses_again():
    for _ in range(2):
        with pytest.raises(ValueError, match="at least 8 values; n is 5"):
            critcorr.pearsonr(np.arange(5.0), np.ones(5), method="surface")
