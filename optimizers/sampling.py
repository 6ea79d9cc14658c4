"""Random numbers for the algorithms: a counter hash on CPU, `jax.random` elsewhere.

XLA's CPU code for Threefry would take most of a swarm's step. A hash of the element's index
fuses into the arithmetic that uses it, and gives the same numbers however an array is sharded.
It is statistically sound for search, and of no use for cryptography.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from optimizers import checks

Shape = tuple[int, ...]


def _mix(word: Array) -> Array:
    """A bijection of 32-bit words in which every input bit reaches every output bit.

    The constants are those of Chris Wellons's public-domain `lowbias32`.
    """
    word = (word ^ (word >> 16)) * np.uint32(0x7FEB352D)
    word = (word ^ (word >> 15)) * np.uint32(0x846CA68B)
    return word ^ (word >> 16)


def seed_of(key: Any) -> Array:
    """The two 32-bit words that stand for a JAX key, typed or raw."""
    dtype: Any = getattr(key, "dtype", None)
    if dtype is not None and jax.dtypes.issubdtype(dtype, jax.dtypes.prng_key):
        key = jax.random.key_data(key)
    if getattr(key, "dtype", None) != np.uint32 or key.shape not in ((2,), (4,)):
        raise ValueError("key must be one JAX random key, such as jax.random.key(0)")
    return key if key.shape == (2,) else key[:2] ^ _mix(key[2:])


def fold(seed: Array, index: Array | int) -> Array:
    """The seed of an independent stream, one for each `index`."""
    lanes = np.array([0x9E3779B9, 0x3C6EF372], np.uint32)
    return _mix(_mix(_mix(seed[0] + lanes) ^ seed[1]) + jnp.asarray(index).astype(np.uint32))


def hashed_bits(seed: Array, shape: Shape) -> Array:
    """Random words, the same on every backend."""
    counter = lax.iota(np.uint32, math.prod(shape)).reshape(shape)
    # The second word enters between the rounds, so no stream is a shifted copy of another.
    return _mix(_mix(counter + seed[0]) ^ seed[1])


def bits(seed: Array, shape: Shape) -> Array:
    """Random words from the generator that suits the backend."""

    def threefry(seed: Array) -> Array:
        key = jax.random.wrap_key_data(seed, impl="threefry2x32")
        return jax.random.bits(key, shape, np.uint32)

    return lax.platform_dependent(seed, cpu=lambda seed: hashed_bits(seed, shape), default=threefry)


def to_unit_interval(words: Array) -> Array:
    """Map words to (0, 1), both ends excluded even in float32."""
    return ((words >> 9).astype(np.int32).astype(checks.float_type()) + 0.5) * 2.0**-23


def uniform(seed: Array, shape: Shape) -> Array:
    """Uniform numbers in (0, 1)."""
    return to_unit_interval(bits(seed, shape))


def coarse_uniforms(seed: Array, shape: Shape) -> list[Array]:
    """Three independent arrays of uniform numbers with 1,024 levels, for the price of one."""
    words = bits(seed, shape)
    levels = (((words >> shift) & 1023).astype(np.int32) for shift in (2, 12, 22))
    return [(level.astype(checks.float_type()) + 0.5) / 1024 for level in levels]


def normal(seed: Array, shape: Shape) -> Array:
    """Standard normal numbers."""
    return math.sqrt(2) * lax.erf_inv(2 * uniform(seed, shape) - 1)


def indices(seed: Array, shape: Shape, count: int) -> Array:
    """Whole numbers from 0 to `count - 1`."""
    return (bits(seed, shape) % np.uint32(count)).astype(np.int32)
