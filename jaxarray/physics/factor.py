"""The array factor, sum(w exp(+j k r.u)), and faster forms of it for even grids and lattices."""

import math
from collections.abc import Callable

import numpy as np

from jaxarray.physics.arrays import Array, matmul, namespace
from jaxarray.physics.phasor import cos_sin, phasor


def path_lengths(positions: Array, directions: Array) -> Array:
    """r.u in wavelengths, (..., N), for directions (..., 3)."""
    if namespace(positions, directions) is np:
        return directions @ positions.T
    return sum(directions[..., axis, None] * positions[:, axis] for axis in range(3))  # fuses


def steering(positions: Array, beam: Array) -> Array:
    """The unit weights that point the array factor along the unit vector `beam`."""
    return phasor(-path_lengths(positions, beam))


def in_blocks(function: Callable[[Array], Array], directions: Array, width: int) -> Array:
    """Apply a function of (M, 3) host directions, a few at a time so that memory stays small."""
    block = max(16, 200_000 // width)
    starts = range(0, max(len(directions), 1), block)
    return np.concatenate([function(directions[start : start + block]) for start in starts])


def array_factor(positions: Array, weights: Array, directions: Array) -> Array:
    """The complex array factor (...) of weights (N,) towards unit vectors (..., 3)."""
    if namespace(positions, weights, directions) is np:
        flat = directions.reshape(-1, 3)
        return _host_factor(positions, weights, flat).reshape(directions.shape[:-1])
    cosine, sine = cos_sin(path_lengths(directions.reshape(-1, 3), positions))
    real, imaginary = weights.real[:, None], weights.imag[:, None]
    if weights.dtype.kind == "c":
        parts = real * cosine - imaginary * sine, real * sine + imaginary * cosine
    else:
        parts = real * cosine, real * sine
    return (parts[0].sum(0) + 1j * parts[1].sum(0)).reshape(directions.shape[:-1])


def _host_factor(positions: np.ndarray, weights: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Elements in rows and columns need one exponential for each row and each column."""
    if len(positions) > 64:
        rounded = positions.round(12)
        x, column = np.unique(rounded[:, 0], return_inverse=True)
        yz, row = np.unique(rounded[:, 1] + 1j * rounded[:, 2], return_inverse=True)
        if 2 * (len(x) + len(yz)) < len(positions):
            table = np.zeros((len(x), len(yz)), complex)
            np.add.at(table, (column, row), weights)

            def separated(u: np.ndarray) -> np.ndarray:
                rows = phasor(u[:, 1:2] * yz.real + u[:, 2:] * yz.imag)
                return np.einsum("mr,mr->m", phasor(u[:, :1] * x) @ table, rows)

            return in_blocks(separated, directions, len(x) + len(yz))
    return in_blocks(lambda u: phasor(u @ positions.T) @ weights, directions, len(positions))


def line_factor(x: Array, weights: Array, start: Array, step: Array, count: int) -> Array:
    """The array factor (count,) of elements at `x` on a line, at cosines start + step * index.

    The grid is split as coarse x fine, so each element needs only 2 sqrt(count) exponentials and
    the sum over elements is one real matrix product.
    """
    xp = namespace(x, weights, start, step)
    fine_count = 2 ** math.ceil(math.log2(count) / 2)
    coarse_count = -(-count // fine_count)
    coarse = weights * phasor((start + step * fine_count * xp.arange(coarse_count))[:, None] * x)
    fine = xp.concatenate(cos_sin(x[:, None] * (step * xp.arange(fine_count))))
    rotation = xp.block([[coarse.real, -coarse.imag], [coarse.imag, coarse.real]])
    real, imaginary = matmul(rotation, fine).reshape(2, -1)[:, :count]
    return real + 1j * imaginary


def lattice_factor(x: Array, y: Array, weights: Array, u: Array, v: Array) -> Array:
    """The array factor (V, U) of a lattice over a whole grid of direction cosines.

    `weights` is (len(y), len(x)), with zeros where the lattice has no element.
    """
    return matmul(phasor(v[:, None] * y), matmul(weights + 0j, phasor(x[:, None] * u)))
