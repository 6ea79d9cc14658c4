import dataclasses
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest


@pytest.fixture(scope="module")
def quick_compiles():
    """Skip LLVM's optimiser in modules whose time is all compilation."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Bowl:
    """A shifted, rotated bowl. Its variants are all data, so they share one compilation."""

    center: np.ndarray
    matrix: np.ndarray
    ripple: float = 0.0
    fails_above: float = np.inf  # In the first variable.
    failure: float = np.nan
    block_size: int = dataclasses.field(default=1024, metadata={"static": True})
    traces: ClassVar[list] = []

    def __call__(self, x):
        self.traces.append(x)
        z = jnp.matmul(self.matrix, x - self.center, precision="highest")
        value = jnp.sum(z**2 + self.ripple * (1 - jnp.cos(2 * jnp.pi * z)))
        return jnp.where(x[0] > self.fails_above, self.failure, value)


@pytest.fixture(scope="session")
def bowl():
    def make(dimension=6, **fields):
        rng = np.random.default_rng(dimension)
        rotation = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
        matrix = np.linspace(1, 3, dimension)[:, None] * rotation
        return Bowl(**{"center": rng.uniform(-2, 3, dimension), "matrix": matrix} | fields)

    return make
