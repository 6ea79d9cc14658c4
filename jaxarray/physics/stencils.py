"""Local interpolation from an even grid, and its transpose, which spreads values onto one."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyfit

from jaxarray.physics.numerics import Array, matmul, namespace, pytree

WIDTH = 6  # grid points along each axis that a stencil covers
_DEGREE = 7


def spreading_gain(turns: Array) -> Array:
    """The spectrum of the spreading kernel, a Kaiser-Bessel window, at |turns| <= 1/4 a point."""
    xp, shape = namespace(turns), 2.27 * WIDTH
    root = xp.sqrt(shape**2 - (np.pi * WIDTH * turns) ** 2)
    return xp.exp(root - shape) * shape / root


@cache
def _tap_polynomials(band: float, spreads: bool) -> np.ndarray:
    """Coefficients (degree + 1, WIDTH) of the taps that best shift each wave in the band."""
    turns, fractions = band * np.linspace(-1, 1, 49)[:, None], chebpts1(4 * _DEGREE) / 2
    waves = np.exp(2j * np.pi * turns * (np.arange(WIDTH) - (WIDTH - 1) / 2))
    waves /= spreading_gain(turns) if spreads else 1
    taps = np.linalg.lstsq(waves, np.exp(2j * np.pi * turns * fractions), rcond=None)[0].real
    return polyfit(fractions, taps.T, _DEGREE)


@pytree
class Stencil:
    """The weights that tie M points to the nodes around them, in a grid of D dimensions."""

    corners: Array  # (M, D) integers: the first node of each point
    taps: tuple[Array, ...]  # for each axis, (M, width)

    def interpolate(self, grid: Array) -> Array:
        """The values (M,) of a real grid at the points."""
        axes, widths = tuple(range(grid.ndim)), tuple(taps.shape[1] for taps in self.taps)
        layout = jax.lax.GatherDimensionNumbers(tuple(axis + 1 for axis in axes), (), axes)
        windows = jax.lax.gather(grid, self.corners, layout, widths, mode="clip")
        return (windows * self._windows()).sum(layout.offset_dims)

    def spread(self, values: Array, shape: tuple[int, ...]) -> Array:
        """The transpose of `interpolate`: a grid to which each of the values (M,) is added."""
        axes = tuple(range(len(shape)))
        layout = jax.lax.ScatterDimensionNumbers(tuple(axis + 1 for axis in axes), (), axes)
        windows = jnp.expand_dims(values, layout.update_window_dims) * self._windows()
        grid = jnp.zeros(shape, windows.dtype)
        return jax.lax.scatter_add(grid, self.corners, windows, layout, mode="clip")

    def _windows(self) -> Array:
        """(M, width) or (M, width, width): the weight of each node around each point."""
        first, *second = self.taps
        return first[:, :, None] * second[0][:, None] if second else first


def stencil(places: Array, band: float, spreads: bool = False) -> Stencil:
    """The stencil of points between the nodes of a grid. Differentiable in the places.

    Args:
        places: (M, D) fractional indices, at least WIDTH / 2 - 1 from the grid's edges.
        band: The fastest wave on the grid, in turns a node. At 1/8, errors average 3e-5.
        spreads: Scale each wave by `spreading_gain`, which does better at a band of 1/4.
    """
    xp = namespace(places)
    below = xp.floor(places)
    polynomials = _tap_polynomials(band, spreads).astype(below.dtype)
    taps = [
        matmul(xp.stack([fractions**power for power in range(_DEGREE + 1)]).T, polynomials)
        for fractions in (places - below - 0.5).T
    ]
    return Stencil(below.astype(np.int32) - (WIDTH // 2 - 1), tuple(taps))
