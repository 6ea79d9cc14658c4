"""Statistical tests of the counter hash, on the most regular keys there are."""

import jax
import numpy as np
import pytest
from scipy import stats
from test_lowering import lower_for_cuda

from optimizers import sampling

COUNT = 2**18
SIGNIFICANT = 1e-4


@jax.jit
def _streams(key, indices):
    return jax.vmap(lambda i: sampling.uniform(sampling.fold(key, i), (COUNT,)))(indices)


@pytest.fixture(scope="module")
def streams():
    keys = np.array([[0, 0], [0, 1], [1, 0]], np.uint32)
    return np.concatenate([_streams(key, np.arange(4)) for key in keys]).astype(np.float64)


def evenness(*coordinates, bins):
    counts, _ = np.histogramdd(coordinates, bins, [(0, 1)] * len(coordinates))
    return stats.chisquare(counts.ravel()).pvalue


def test_each_stream_is_uniform(streams):
    assert min(evenness(stream, bins=512) for stream in streams) > SIGNIFICANT


@pytest.mark.parametrize("lag", [1, 2, 36, 331, 1024, 2**15])
def test_numbers_a_row_or_column_apart_are_independent(streams, lag):
    first, second, third = (
        streams[0, : COUNT // (3 * lag) * 3 * lag].reshape(-1, 3, lag).swapaxes(0, 1)
    )
    assert evenness(first.ravel(), second.ravel(), third.ravel(), bins=12) > SIGNIFICANT


def test_neighbouring_keys_and_iterations_are_independent(streams):
    assert abs(np.corrcoef(streams) - np.eye(len(streams))).max() < 4.5 / COUNT**0.5
    assert evenness(streams[0], streams[1], streams[4], bins=16) > SIGNIFICANT


def test_no_frequency_stands_out(streams):
    power = abs(np.fft.rfft(streams[0] - 0.5)[1:-1]) ** 2 * 12 / COUNT
    assert power.max() < np.log(len(power) / SIGNIFICANT)


def test_each_counter_bit_flips_each_output_bit_half_the_time():
    words = np.asarray(jax.jit(lambda s: sampling.bits(s, (2**16,)))(np.zeros(2, np.uint32)))
    for bit in range(16):
        low, high = words.reshape(-1, 2, 2**bit).swapaxes(0, 1)
        flips = np.unpackbits((low ^ high).reshape(-1, 1).view(np.uint8), axis=1)
        assert abs(flips.mean(axis=0) - 0.5).max() < 5 * 0.5 / len(flips) ** 0.5


def test_derived_laws():
    @jax.jit
    def draw(key):
        return (
            sampling.normal(key, (COUNT,)),
            sampling.indices(key, (COUNT,), 37),
            sampling.coarse_uniforms(key, (COUNT,)),
            sampling.to_unit_interval(jax.numpy.array([0, 2**32 - 1], np.uint32)),
        )

    normal, indices, coarse, (least, most) = jax.device_get(draw(np.array([0, 7], np.uint32)))
    assert stats.kstest(normal, "norm").pvalue > SIGNIFICANT
    assert stats.chisquare(np.bincount(indices, minlength=37)).pvalue > SIGNIFICANT
    assert evenness(*coarse, bins=16) > SIGNIFICANT
    assert 0 < least < most < 1


def test_the_hash_is_for_the_cpu_only():
    def draw(key):
        return sampling.uniform(key, (8,))

    key, multiplier = np.zeros(2, np.uint32), str(0x7FEB352D)
    assert multiplier in jax.jit(draw).lower(key).as_text()
    assert multiplier not in lower_for_cuda(draw, key)
