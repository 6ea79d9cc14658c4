"""The power that a large flat array radiates, with no matrix of elements by elements.

The mean of |F|^2 over the sphere depends on the weights only through the autocorrelation of their
table. So it is a weighted sum over the table's power spectrum, with weights that are found once.
"""

import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array, abs2, pytree
from jaxarray.physics.stencils import WIDTH, spreading_gain, stencil
from jaxarray.physics.transform import Parts, Transform, joined

_BLOCK = 50_000  # directions at a time


@pytree
class RadiatedPower:
    """Made by `radiated_power`."""

    spectrum: Array  # the share of each term of the table's zero-padded FFT

    def __call__(self, table: Parts) -> Array:
        """The mean over the sphere of the power of a `Transform.table`, which may be `moved`."""
        terms = jnp.fft.fftn(joined(table), self.spectrum.shape)
        return (self.spectrum * abs2(terms)).sum()


def radiated_power(
    transform: Transform, directions: np.ndarray, shares: np.ndarray
) -> RadiatedPower:
    """Turn a quadrature, P = sum(shares |F(directions)|^2), into one small FFT.

    Args:
        transform: From `planar_transform`.
        directions: (M, 3), as from `directions.sphere_quadrature`.
        shares: (M,) the quadrature's weights, times the power pattern of the element.
    """
    from scipy.fft import fftn, next_fast_len  # slow to import

    axes = transform.axes[::-1]
    turns = np.asarray(directions @ transform.units[::-1].T * [axis.spacing for axis in axes])
    if not transform.on_lattice:
        shares = shares / np.prod(spreading_gain(turns), 1) ** 2
    sizes = np.array([next_fast_len(2 * axis.count - 1, real=True) for axis in axes])
    # The quadrature of the wave at each lag of the table, by a non-uniform FFT of the shares.
    by_lag = fftn(_spread_periodic(turns, shares, 2 * sizes), overwrite_x=True)
    for index, size in enumerate(sizes):
        lags = np.rint(np.fft.fftfreq(size) * size).astype(int)
        taken = np.moveaxis(by_lag.take(lags, index), index, -1)
        by_lag = np.moveaxis(taken / spreading_gain(lags / (2 * size)), -1, index)
    return RadiatedPower(fftn(by_lag.conj()).real / sizes.prod())


def _spread_periodic(turns: np.ndarray, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    grid = np.zeros(sizes.prod())
    for start in range(0, len(turns), _BLOCK):
        block = stencil(turns[start : start + _BLOCK] * sizes, 0.25, spreads=True)
        nodes, terms = np.zeros((1, 1), int), values[start : start + _BLOCK, None]
        for corner, taps, size in zip(block.corners.T, block.taps, sizes, strict=True):
            along = (corner[:, None] + np.arange(WIDTH)) % size
            nodes = (nodes[..., None] * size + along[:, None]).reshape(len(corner), -1)
            terms = (terms[..., None] * taps[:, None]).reshape(len(corner), -1)
        np.add.at(grid, nodes.ravel(), terms.ravel())
    return grid.reshape(sizes)
