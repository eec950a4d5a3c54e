import numpy as np
import pytest
from reference import assert_rate
from scipy import stats

from critcorr.generate.streams import LANES, STEP, box_muller, fill_normals, seed_block, stream_key


def normals(steps, block=0, seed=1):
    """Return (step, series, lane) normals."""
    state, out = np.empty(4 * LANES, np.uint32), np.empty(steps * STEP, np.float32)
    seed_block(state, stream_key(seed), block)
    fill_normals(state, out)
    return out.reshape(steps, 2, LANES).astype(float)


@pytest.fixture(scope="module")
def sample():
    return normals(40_000)


def test_normals_are_box_muller_on_xoshiro128_plus():
    state = np.empty(4 * LANES, np.uint32)
    seed_block(state, stream_key(1), 0)
    s, words = list(state.reshape(4, LANES).copy()), []
    for _ in range(200):  # As Blackman and Vigna define it.
        words.append(s[0] + s[3])
        t = s[1] << 9
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = (s[3] << 11) | (s[3] >> 21)
    first, second = np.array(words[::2]), np.array(words[1::2])
    radius = np.sqrt(-2 * np.log(((first & 0x7FFFFFFF) | 1) / 2**31)) * np.where(first >> 31, -1, 1)
    angle = np.pi * ((second & 0x7FFFFF) / 2**23 - 0.5)
    expected = np.stack([radius * np.sin(angle), radius * np.cos(angle)], axis=1)
    np.testing.assert_allclose(normals(100), expected, atol=2e-5)


def test_extreme_words_give_finite_normals():
    for word in (0, 1, 2**31 - 1, 2**31, 2**32 - 1):
        assert np.hypot(*box_muller(np.uint32(word), np.uint32(word))) <= 6.56
    assert np.hypot(*box_muller(np.uint32(0), np.uint32(0))) > 6.55


@pytest.mark.parametrize("power", range(1, 7))
def test_moments(sample, power):
    mean, variance = (
        stats.norm.moment(power),
        stats.norm.moment(2 * power) - stats.norm.moment(power) ** 2,
    )
    for series in (sample[:, 0], sample[:, 1]):
        assert abs(np.mean(series**power) - mean) < 4 * np.sqrt(variance / series.size)


@pytest.mark.parametrize("z", [0.01, 0.5, 1, 2, 3, 4, 4.7])
def test_tails(sample, z):
    assert_rate(sample > z, stats.norm.sf(z))
    assert_rate(sample < -z, stats.norm.sf(z))


def test_lanes_and_series_are_independent(sample):
    for values in (sample, sample**2):
        matrix = np.corrcoef(values.reshape(len(values), -1).T)
        z = matrix[np.triu_indices(STEP, 1)] * np.sqrt(len(values))
        assert np.abs(z).max() < 5.5  # Of 130,816 standard normals.
        assert abs(np.mean(z**2) - 1) < 4 * np.sqrt(2 / z.size)


def test_steps_blocks_seeds_and_the_two_series_are_independent(sample):
    starts = np.array([normals(2, block) for block in range(4000)])
    pairs = [(sample[:-lag], sample[lag:]) for lag in (1, 2, 3)]
    pairs += [(sample[:, 0], sample[:, 1]), (starts[:-1], starts[1:])]
    pairs += [(sample[:4000], normals(4000, block=1)), (sample[:4000], normals(4000, seed=2))]
    for a, b in pairs:
        assert abs(np.mean(a * b)) < 4 / np.sqrt(a.size)
        assert abs(np.mean((a * a - 1) * (b * b - 1))) < 4 * 2 / np.sqrt(a.size)
