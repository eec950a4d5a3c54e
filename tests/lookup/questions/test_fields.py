import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from matplotlib.figure import Figure
from reference import ar1, assert_rate, long_runs

from benchmarks import processes
from critcorr import corr_test, field_test
from critcorr.tempering.copies import Copies


@pytest.fixture
def given(rng):
    """An index, and a field whose first row follows it weakly, with land and a few gaps."""
    time = pd.date_range("2000", periods=96, freq="MS")
    index = xr.DataArray(ar1(rng, 96, 0.5), {"time": time})
    values = ar1(rng, 96, 0.5, 48).reshape(96, 6, 8)
    values[:, 0] += 0.6 * index.values[:, None]
    values[:, 3, 2:5], values[::11, 4, 1] = np.nan, np.nan
    coords = {"time": time + pd.Timedelta(days=14), "lat": np.linspace(-75, 75, 6), "lon": range(8)}
    return index, xr.DataArray(values, coords)


def assert_same(result, other):
    assert result.pvalue == other.pvalue
    xr.testing.assert_allclose(result.pvalue_familywise, other.pvalue_familywise)
    xr.testing.assert_allclose(result.local.pvalue, other.local.pvalue)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lag": 1, "period": 12},
        {"alternative": "greater", "statistic": "spearman"},
        {"prewhiten": True, "band": (3, None)},
    ],
)
def test_the_local_map_is_corr_tests(given, options):
    result, local = (
        field_test(*given, dim="time", **options),
        corr_test(*given, dim="time", **options),
    )
    xr.testing.assert_allclose(result.local.pvalue_adjusted, local.pvalue_adjusted)
    xr.testing.assert_allclose(
        result.local.confidence_interval().low, local.confidence_interval().low
    )
    assert (
        result.pvalue_familywise.isnull().sum() == 3
        and not (result.pvalue_familywise < local.pvalue - 1e-6).any()
    )


def test_the_signal_is_found_and_a_mask_or_its_sign_hides_it(given):
    index, field = given
    result = pickle.loads(
        pickle.dumps(field_test(index, field, weights=np.cos(np.radians(field.lat))))
    )
    found = result.pvalue_familywise < 0.05
    assert result.pvalue < 0.02 and found[0].sum() >= 4 and not found[1:].any()
    assert "45 tested, of 48" in result.summary()
    masked = field_test(index, field, weights=field.lat > -70)
    assert masked.pvalue == field_test(index, field[:, 1:], weights=1).pvalue > 0.05
    assert masked.pvalue_familywise[0].isnull().all()
    assert field_test(index, field, alternative="less").pvalue > 0.05


def test_weights_are_matched_by_label(given):
    index, field = given
    area = np.exp(field.lat / 20) * (1 + field.lon)
    expected = field_test(index, field, weights=area).pvalue_familywise
    share = field_test(index, field, weights=area).significant_share
    turned = area[::-1].T.assign_coords(lat=area.lat[::-1].astype("f4"))
    for weights in (turned, area.to_series()[::-1], area.to_pandas()[::-1]):
        result = field_test(index, field, weights=weights)
        assert result.significant_share == pytest.approx(share)
        xr.testing.assert_allclose(result.pvalue_familywise, expected)
    frame, weights = field[:, :, 0].to_pandas(), area[:, 0].to_series()
    by_label = field_test(index.to_series(), frame, weights=weights[::-1]).significant_share
    assert (
        by_label == field_test(index.to_series(), frame, weights=weights.values).significant_share
    )
    assert (
        by_label
        != field_test(index.to_series(), frame, weights=weights.values[::-1]).significant_share
    )
    with pytest.raises(ValueError, match=r"lack the column -75.0.*to_numpy"):
        field_test(index.to_series(), frame, weights=weights[1:])
    levels = xr.concat([field, field], "level").isel(lat=slice(None, None, -1))
    assert field_test(index, levels, weights=area).significant_share == pytest.approx(share)


def test_prewhitening_finds_what_slow_swings_hide_and_the_result_draws(rng):
    steps = rng.normal(size=100)
    field = (
        rng.normal(size=(100, 4, 6)) + 0.8 * steps[:, None, None] * np.eye(4)[0, :, None]
    ).cumsum(0)
    result = field_test(steps.cumsum(), field, prewhiten=True)
    found = result.to_frame().pvalue_familywise < 0.05
    assert result.pvalue == 0.001 and found.loc[0].sum() >= 5 and not found.loc[1:].any()
    assert len(result.plot(Figure().subplots()).collections[1].get_paths()) >= 1


def test_a_weight_counts_as_so_many_cells(rng):
    index, field = rng.normal(size=60), rng.normal(size=(60, 3))
    assert (
        field_test(index, field, weights=[3, 1, 2]).pvalue
        == field_test(index, field[:, [0, 0, 0, 1, 2, 2]]).pvalue
    )


def test_copies_of_one_cell_add_no_evidence_and_cost_none(rng):
    x, y = processes.related(rng, 70, 1, 0.5, 0.35)
    one, five = field_test(x[:, 0], y), field_test(x[:, 0], np.tile(y, 5))
    assert five.pvalue == one.pvalue < 0.5
    np.testing.assert_allclose(five.pvalue_familywise, one.pvalue_familywise[0], rtol=1e-4)


@pytest.mark.parametrize("chunks", [{"lat": 1}, {"lat": 4, "lon": 3, "time": 10}])
def test_any_chunking_gives_the_same_result(given, chunks):
    index, field = given
    weights = np.cos(np.radians(field.lat))
    assert_same(
        field_test(index, field.chunk(chunks), weights=weights),
        field_test(index, field, weights=weights),
    )


def test_the_copies_are_made_once_whether_they_or_the_cells_are_held(given, monkeypatch):
    made, make = [], Copies._made
    monkeypatch.setattr(Copies, "_made", lambda copies: made.append(1) or make(copies))
    monkeypatch.setattr("critcorr.engine.parts._VALUES_IN_PART", 500)
    for resamples in (19, 99):  # Their 40 copies are fewer than the 48 cells, and their 200 more.
        made.clear()
        held = field_test(*given, n_resamples=resamples)
        assert len(made) == 1
        with monkeypatch.context() as patch:
            patch.setattr("critcorr.questions.field._MOST_HELD", 0)
            assert_same(field_test(*given, n_resamples=resamples), held)
        assert len(made) > 10


@pytest.mark.system
def test_on_worker_processes(given):
    index, field = given
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        assert_same(field_test(index, field.chunk(lat=2)), field_test(index, field))
        assert any(client.run(lambda: "critcorr" in __import__("sys").modules).values())


def test_long_work_shows_progress(given, monkeypatch, capsys):
    field_test(*given)
    assert not capsys.readouterr().err
    monkeypatch.setattr("critcorr.progress._PATIENCE", 0)
    field_test(*given)
    assert not capsys.readouterr().err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    field_test(*given)
    assert "testing" in capsys.readouterr().err


def test_refusals(given):
    index, field = given
    with pytest.raises(ValueError, match="index must be one series"):
        field_test(field, index)
    for weights, message in (
        (field.lat, "not negative"),
        (np.ones(5), "must fit the field's cells"),
    ):
        with pytest.raises(ValueError, match=message):
            field_test(index, field, weights=weights)


@pytest.mark.parametrize(
    "name", ["a weak season", *long_runs("random walk", "a strong cycle", "a step")]
)
def test_size(rng, kernels, name):
    make, p = (processes.ALL | processes.SHARED | processes.SHAPES)[name], []
    for _ in range(400):
        result = field_test(
            make(rng, 60, 1)[:, 0], processes.field(rng, make, 60, 12), n_resamples=99
        )
        p.append((result.pvalue, result.pvalue_familywise.min()))
    for each in np.transpose(p):
        assert_rate(each <= 0.05, 0.015, 0.07, errors=2)


def _a_covariate_of_the_same_kind(rng, make, field):
    return {"covariates": make(rng, len(field), 1)}


def _late_starts(rng, make, field):
    field[np.arange(len(field))[:, None] < rng.choice([0, 15, 30], field.shape[1])] = np.nan
    return {}


def _ranks(rng, make, field):
    return {"statistic": "spearman"}


def _terms_and_gaps(rng, make, field):
    field[rng.integers(12, 48) + np.arange(7)] = np.nan
    field[rng.choice(len(field), 4)] = field[rng.random(field.shape) < 0.06] = np.nan
    return {"trend": "ct", "period": 12}


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize(
    ("name", "n", "flaw", "fields"),
    [
        ("a season on growth", 120, _a_covariate_of_the_same_kind, 30),
        ("a lockdown on growth", 120, _late_starts, 30),
        ("a lockdown on growth", 120, _ranks, 30),
        ("a season on growth", 72, _terms_and_gaps, 40),
        *long_runs(("a seasonal variance", 200, _ranks, 150)),
    ],
)
def test_size_under_options_and_gaps(rng, kernels, name, n, flaw, fields):
    make, p = (processes.SHARED | processes.SHAPES)[name], []
    for _ in range(fields):
        index, field = make(rng, n, 1)[:, 0], processes.field(rng, make, n, 12)
        options = flaw(rng, make, field)
        p.append(field_test(index, field, n_resamples=99, **options).pvalue)
    assert not np.isnan(p).any()
    assert_rate(np.array(p) <= 0.05, 0, 0.07, errors=2)


@pytest.mark.parametrize("flaw", [_a_covariate_of_the_same_kind, _late_starts, _terms_and_gaps])
def test_a_relation_beneath_a_shape_is_still_found(rng, flaw):
    make = processes.SHAPES["a season on growth"]
    index, field = make(rng, 120, 1), processes.field(rng, make, 120, 12)
    field[:, :3] += index
    options = flaw(rng, make, field)
    result = field_test(index[:, 0], field, n_resamples=99, **options)
    assert result.pvalue == 0.01


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize("options", [{}, {"trend": "ct"}, {"period": 12}, {"period": 70}])
def test_awkward_cells_leave_the_pattern_sound(rng, options):
    """The index itself, the covariate, a short cell, and one that lacks a month in every year."""
    index, z, *cells = ar1(rng, 280, 0.5, 5).T
    field = np.column_stack([index, z, *cells])
    field[:-20, 2], field[::12, 3] = np.nan, np.nan
    result = field_test(index, field, covariates=z, **options)
    assert result.pvalue == 0.001 and np.isnan(result.pvalue_familywise[1])
