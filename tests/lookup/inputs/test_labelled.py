"""pandas and xarray input."""

from functools import partial

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reference import ar1
from statsmodels.stats.multitest import multipletests

import critcorr
from critcorr import AlignmentWarning, pearsonr

pytestmark = pytest.mark.filterwarnings("ignore::critcorr.AssumptionWarning")
surface = partial(pearsonr, method="surface")  # The default also fits the unshared times.
MONTHS = pd.date_range("2000-01-01", periods=72, freq="MS")


@pytest.fixture
def series(rng):
    return [pd.Series(ar1(rng, 72, 0.5), MONTHS) for _ in "xy"]


@pytest.mark.parametrize(
    "index",
    [
        *(
            pd.date_range("2000-01-01", periods=72, freq=f)
            for f in ("ME", "QS", "YS", "W", "B", "6h")
        ),
        *(pd.date_range("2000-03-01", periods=72, freq=f, tz="Europe/Paris") for f in ("D", "12h")),
        pd.period_range("2000", periods=72, freq="M"),
        pd.Index(1900 + np.arange(72) / 12).round(3),
        pd.Index([f"row {k}" for k in range(72)]),
        pd.Index(MONTHS.date),
        pd.MultiIndex.from_product([range(6), range(12)]),
    ],
)
def test_even_calendars_pass_quietly(no_calendar, series, index):
    x, y = series
    assert (
        pearsonr(x.set_axis(index), y.set_axis(index)).pvalue == pearsonr(x.values, y.values).pvalue
    )


def test_series_are_paired_by_index(series):
    x, y = series
    with pytest.warns(AlignmentWarning, match="y was unsorted"):
        assert pearsonr(x, y.sample(frac=1, random_state=1)).pvalue == pearsonr(x, y).pvalue
    with pytest.warns(AlignmentWarning, match="partly shared: using the 57"):
        assert surface(x[10:], y[:-5]).pvalue == surface(x.values[10:-5], y.values[10:-5]).pvalue
    with pytest.warns(AlignmentWarning, match="x was unsorted"):
        assert pearsonr(x[::-1], y.values[::-1]).pvalue == pearsonr(x, y).pvalue
    for data, axis in ((y.to_frame(), 0), (y.to_frame().T, 1)):
        with pytest.warns(AlignmentWarning, match="partly shared"):
            assert surface(x[10:], data, axis=axis).pvalue == pytest.approx(
                [surface(x[10:], y[10:]).pvalue]
            )


def test_absent_rows_are_told_and_keep_their_season(series):
    x, y = series
    with pytest.warns(AlignmentWarning, match="2 of 72 steps have no row"):
        dropped = pearsonr(x.drop(MONTHS[[5, 30]]), y.drop(MONTHS[[5, 30]]), period=12)
    absent = x.index.isin(MONTHS[[5, 30]])
    masked = pearsonr(x.mask(absent), y.mask(absent), period=12, nan_policy="omit")
    assert dropped.pvalue == pytest.approx(masked.pvalue)


def test_uneven_times_are_told(series, rng):
    x, y = (s.set_axis(np.sort(np.random.default_rng(1).random(72))) for s in series)
    with pytest.warns(AlignmentWarning, match="unevenly"):
        pearsonr(x, y)
    with pytest.raises(ValueError, match="evenly spaced"):
        pearsonr(x, y, period=12)


def test_indexes_that_cannot_be_paired_are_refused(series):
    x, y = series
    labels = [f"row {k}" for k in range(72)]
    for a, b, message in (
        (pd.concat([x, x[:1]]), y, "duplicated labels"),
        (x[:30], y[30:], "do not overlap"),
        (x, y.reset_index(drop=True), "do not overlap"),
        (x.set_axis([pd.NaT, *MONTHS[1:]]), y, "missing labels"),
        (x.set_axis(labels), y.set_axis(labels[::-1]), "different orders"),
    ):
        with pytest.raises(ValueError, match=message):
            pearsonr(a, b)


def test_nullable_columns(series):
    x, y = series
    x.iloc[3] = np.nan
    expected = pearsonr(x, y, nan_policy="omit").pvalue
    assert pearsonr(x.astype("Float64"), y, nan_policy="omit").pvalue == expected


def test_pairwise_is_pearsonr_with_benjamini_hochberg(rng):
    frame = pd.DataFrame(ar1(rng, 60, 0.6, 5), columns=["a", "=b", 3, "d", "flat"])
    frame["d"] += 2 * frame["a"]
    frame.loc[[4, 20], "=b"] = np.nan
    frame["flat"] = 0.1
    with pytest.warns(critcorr.ConstantInputWarning, match="4 of 10"):
        table = critcorr.pairwise(frame, trend="ct")
    good = table.dropna()
    assert len(table) == 10 and len(good) == 6 and set(good.n_dropped) == {0, 2}
    for row in good.itertuples():
        assert row.pvalue == pytest.approx(
            pearsonr(frame[row.x], frame[row.y], trend="ct", nan_policy="omit").pvalue
        )
    np.testing.assert_allclose(good.pvalue_adjusted, multipletests(good.pvalue, method="fdr_bh")[1])


def test_pairwise_refusals(rng):
    frame = pd.DataFrame(rng.normal(size=(20, 2)), columns=["a", "b"])
    with pytest.raises(TypeError, match="column 'name'"):
        critcorr.pairwise(frame.assign(name="text"))
    with pytest.raises(ValueError, match="2 to 5000 columns"):
        critcorr.pairwise(frame[["a"]])
    with pytest.raises(ValueError, match="more than one column 'a'"):
        critcorr.pairwise(frame[["a", "b", "a"]])


@pytest.fixture
def field(rng):
    values = rng.normal(size=(4, 72, 5))
    values[1, :, 2] = np.nan
    return xr.DataArray(values, {"lat": [1, 2, 3, 4], "time": MONTHS, "lon": range(5)})


@pytest.mark.parametrize("method", ["surface", "spectral", "partial"])
def test_a_map_keeps_its_labels_and_tolerates_land(field, series, method):
    index = xr.DataArray(series[0].rename_axis("time"))
    result = pearsonr(index, field, dim="time", method=method)
    one = pearsonr(series[0], field.sel(lat=3, lon=4).values, method=method)
    for name in ("statistic", "pvalue", "r1", "n", "n_effective"):
        assert getattr(result, name).sel(lat=3, lon=4) == pytest.approx(getattr(one, name))
    assert result.confidence_interval().low.sel(lat=3, lon=4) == pytest.approx(
        one.confidence_interval().low
    )
    adjusted = result.pvalue_adjusted
    assert adjusted.dims == ("lat", "lon") and adjusted.isnull().sum() == 1
    known = result.pvalue.values[result.pvalue.notnull()]
    np.testing.assert_allclose(
        adjusted.values[adjusted.notnull()], multipletests(known, method="fdr_bh")[1]
    )


def test_dask_stays_lazy(field, series):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = pearsonr(series[0], field.chunk({"lat": 2, "time": 20}), dim="time")
        outputs = lazy.pvalue, lazy.pvalue_adjusted, lazy.critical_value(), lazy.n_effective
        assert "not yet computed" in lazy.summary()
    eager = pearsonr(series[0], field, dim="time")
    expected = eager.pvalue, eager.pvalue_adjusted, eager.critical_value(), eager.n_effective
    for a, b in zip(outputs, expected, strict=True):
        xr.testing.assert_allclose(a.compute(), b)


def test_fields_are_joined_on_time_and_nothing_else(field):
    index = field.isel(lat=0, lon=0, drop=True)
    with pytest.warns(AlignmentWarning, match="partly shared"):
        assert pearsonr(index[12:], field).n.max() == 60
    with pytest.raises(ValueError, match="cannot align"):
        pearsonr(field, field.assign_coords(lat=[2, 3, 4, 5]), dim="time")
    with pytest.raises(ValueError, match="name the time dimension"):
        pearsonr(field.drop_vars("time"), field)
    assert pearsonr(field, field).n.dims == ("lat", "lon")  # Its one dimension of dates is time.
    with pytest.raises(ValueError, match="dim='year' is not"):
        pearsonr(index, field, dim="year")
