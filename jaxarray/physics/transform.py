"""The array factor of a large flat array, with no matrix of directions by elements.

The weights go into a table: one entry each if they stand on a lattice, or else spread over a
lattice of a quarter wavelength, which makes this a non-uniform FFT. An FFT of the table, or for a
small one a matrix product along each axis, gives an even grid of direction cosines. Other
directions are interpolated from that grid.
"""

import math
import operator
from dataclasses import replace
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.errors import InputError
from jaxarray.physics.factor import by_parts
from jaxarray.physics.lattices import find_lattice, flat_axes
from jaxarray.physics.numerics import Array, matmul, namespace, pytree, static
from jaxarray.physics.shape import perpendiculars
from jaxarray.physics.stencils import WIDTH, Stencil, spreading_gain, stencil

_MARGIN = WIDTH // 2 + 1  # nodes that a grid needs beyond the points on it
_MOST_FOR_PRODUCT = 64  # entries along an axis, beyond which an FFT beats a matrix product

# The real part and the imaginary part, if there is one. XLA's CPU code is slow on complex numbers.
Parts: TypeAlias = tuple[Array, ...]


def joined(parts: Parts) -> Array:
    return jax.lax.complex(*parts) if len(parts) > 1 else parts[0]


def _product(parts: Parts, matrix: tuple[Array, Array]) -> tuple[Array, Array]:
    if len(parts) == 1:
        return matmul(parts[0], matrix[0]), matmul(parts[0], matrix[1])
    return by_parts(matmul, (parts[0], parts[1]), matrix)


@pytree
class Axis:
    """One axis of a table, and of the grid that is its transform.

    Entry i of the table stands (count // 2 - i) spacings from the centre, and node k of the grid
    is at a direction cosine of (first + k) / (length * spacing).
    """

    spacing: Array  # wavelengths
    shift: Array  # (count,) phasors that move the FFT's first output to node `first`
    correction: Array  # (nodes,) refers the phase to the centre, and undoes any spreading
    spread: bool = static()  # the elements are spread over the table
    length: int = static()  # of the FFT, which is also the grid's period
    first: int = static()
    nodes: int = static()
    matrix: tuple[Array, Array] | None = None  # (count, nodes) in place of the FFT

    @property
    def count(self) -> int:
        return len(self.shift)

    @property
    def cosines(self) -> Array:
        return (self.first + np.arange(self.nodes)) / (self.length * self.spacing)

    def transform(self, parts: Parts) -> Parts:
        """From (..., count) to (..., nodes)."""
        if self.matrix:
            return _product(parts, self.matrix)
        period = jnp.fft.fft(joined(parts) * self.shift, self.length)
        starts = range(0, self.nodes, self.length)
        grid = jnp.concatenate([period[..., : self.nodes - start] for start in starts], -1)
        grid *= self.correction
        return grid.real, grid.imag

    def waves(self, cosines: np.ndarray) -> tuple[Array, Array]:
        """Columns (count, M) that take the table to these direction cosines (M,). Host only."""
        turns = cosines * self.spacing
        waves = np.exp(2j * np.pi * np.outer(self.count // 2 - np.arange(self.count), turns))
        waves /= spreading_gain(turns) if self.spread else 1
        return waves.real, waves.imag


@pytree
class FromTable:
    """F in a few directions, by products with the table."""

    waves: tuple[tuple[Array, Array], ...]  # for each axis

    def __call__(self, table: Parts, grid: Parts) -> Parts:
        first, *second = self.waves
        along = _product(table, first)
        if not second:
            return along
        return tuple(part.sum(0) for part in by_parts(operator.mul, along, second[0]))


@pytree
class FromGrid:
    """F in many directions, by interpolation."""

    stencil: Stencil
    signs: Array  # (M,) -1 where half a grid gives the opposite direction, and so the conjugate

    def __call__(self, table: Parts, grid: Parts) -> Parts:
        real, imaginary = map(self.stencil.interpolate, grid)
        return real, self.signs * imaginary


@pytree
class Transform:
    """F(u) = sum(w exp(+j k (r - centre).u)), for a line or a plane. Made by `planar_transform`.

    F is linear in the weights, so `jax.vjp` or `jax.linear_transpose` gives the adjoint. Only the
    part of u in the array's line or plane counts, and u need not be a unit vector.
    """

    centre: Array  # (3,)
    units: Array  # (D, 3) unit vectors along the axes, which need not be at right angles
    axes: tuple[Axis, ...]
    placement: Stencil  # of the elements in the table, whose axes are in reverse order
    band: float = static()  # the fastest wave on the grid, in turns a node
    half: bool = static()

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the grid: (U,) for a line, (U, V) for a plane."""
        return tuple(axis.nodes for axis in self.axes)

    @property
    def on_lattice(self) -> bool:
        return not self.axes[0].spread

    def table(self, weights: Array) -> Parts:
        """For real or complex weights (N,)."""
        shape = tuple(axis.count for axis in self.axes[::-1])
        parts = (weights.real, weights.imag) if jnp.iscomplexobj(weights) else (weights,)
        return tuple(self.placement.spread(part, shape) for part in parts)

    def grid(self, table: Parts) -> Parts:
        """F on the grid."""
        values = table
        for index, axis in enumerate(self.axes):
            values = axis.transform(tuple(part.T for part in values) if index else values)
        return values

    def towards(self, directions: np.ndarray, has_grid: bool = False) -> FromTable | FromGrid:
        """The quicker way to F (M,) in directions (M, 3). Host only.

        Args:
            directions: They may be anywhere within the grid's reach.
            has_grid: The grid is computed in any case.
        """
        cosines, counts = np.asarray(self.units) @ directions.T, [a.count for a in self.axes]
        by_products = len(directions) * (math.prod(counts) + 4 * sum(counts))
        if not has_grid and by_products < 10 * math.prod(self.shape):
            return FromTable(tuple(map(Axis.waves, self.axes, cosines)))
        signs = np.where((cosines[0] < 0) & self.half, -1.0, 1.0)
        places = [
            cosine * (axis.length * axis.spacing) - axis.first
            for cosine, axis in zip(signs * cosines, self.axes, strict=True)
        ]
        return FromGrid(stencil(np.stack(places, -1), self.band), signs)

    def moved(self, positions: Array) -> "Transform":
        """The same with elements at positions (N, 3) within its `room`; differentiable in them."""
        assert not self.on_lattice
        xp = namespace(self.units, positions)
        along = matmul(positions - self.centre, self.units.T).T
        places = [a.count // 2 - x / a.spacing for x, a in zip(along, self.axes, strict=True)]
        return replace(self, placement=stencil(xp.stack(places[::-1], -1), 0.25, spreads=True))

    def cosines(self) -> np.ndarray:
        """Each node's direction (*shape, 3), less the part across the line or plane. Host only."""
        nodes = np.stack(np.meshgrid(*(axis.cosines for axis in self.axes), indexing="ij"), -1)
        return nodes @ np.linalg.pinv(self.units).T

    def directions(self, side: np.ndarray) -> np.ndarray:
        """Each node's unit vector (*shape, 3), on the side of `side` (3,); NaN if not visible."""
        if len(self.axes) == 1:
            across = perpendiculars(np.asarray(self.units[0]), side)[0]
        else:
            across = np.cross(*self.units)
            across /= np.linalg.norm(across)
            leaning = across @ side if abs(across @ side) > 1e-12 else max(across, key=abs)
            across *= np.sign(leaning)
        flat = self.cosines()
        squares = 1 - (flat**2).sum(-1, keepdims=True)
        return flat + np.sqrt(np.where(squares > -1e-12, np.abs(squares), np.nan)) * across


def planar_transform(
    positions: np.ndarray,
    per_lobe: float = 4.0,
    *,
    half: bool = False,
    room: np.ndarray | None = None,
    reach: float = 1.0,
) -> Transform:
    """Plan the array factor of elements on a line or in a plane.

    In float32, errors are 100 dB under the beam, or up to 0.001 dB of the level in the main lobe.

    Args:
        positions: (N, 3) wavelengths, for which `lattices.flat_axes` is not None.
        per_lobe: Nodes of the grid in each 1 / aperture of direction cosine; 4 or more.
        half: The weights will be real, so that F(-u) = conj(F(u)) and half the grid suffices.
        room: (K, 3) points whose convex hull the elements never leave, if they are to be `moved`.
        reach: The largest direction cosine that the grid covers.
    """
    points = positions if room is None else np.concatenate([positions, room])
    units = flat_axes(points)
    if units is None:
        raise InputError("the elements of a planar transform must lie on a line or in a plane")
    per_lobe = max(per_lobe, 4.0)
    halves = [half, False][: len(units)]
    lattice = find_lattice(positions) if room is None else None
    spacings = np.linalg.norm(lattice.basis, axis=1) if lattice else np.zeros(1)
    if lattice and spacings.prod() > 0.1 ** len(units):  # a finer one is slower than spreading
        counts = lattice.counts
        axes = tuple(
            _axis(int(count), spacing, per_lobe * count, reach, halved, spread=False)
            for count, spacing, halved in zip(counts, spacings, halves, strict=True)
        )
        cells = (counts - 1 - lattice.cells)[:, ::-1].astype(np.int32)
        placement = Stencil(cells, (np.ones((len(cells), 1)),) * len(axes))
        centre = lattice.origin + (counts - 1 - counts // 2) @ lattice.basis
        units = lattice.basis / spacings[:, None]
        return Transform(centre, units, axes, placement, 0.5 / per_lobe, half)

    along = (points - points[0]) @ units.T
    centre = points[0] + (along.max(0) + along.min(0)) / 2 @ units
    axes = ()
    for extent, halved in zip(np.maximum(np.ptp(along, axis=0), 2.0), halves, strict=True):
        spacing = 0.25 / (reach + _MARGIN / (per_lobe * extent))
        count = 2 * (math.ceil(extent / spacing / 2) + _MARGIN)
        axes += (_axis(count, spacing, per_lobe * extent / spacing, reach, halved, spread=True),)
    unplaced = Stencil(np.zeros((0, len(axes)), np.int32), ())
    return Transform(centre, units, axes, unplaced, 0.5 / per_lobe, half).moved(positions)


def _axis(count: int, spacing: float, least: float, reach: float, half: bool, spread: bool) -> Axis:
    from scipy.fft import next_fast_len  # slow to import

    length = next_fast_len(math.ceil(max(least, count)), real=True)
    last = int(reach * length * spacing + 1e-6) + _MARGIN
    first = -_MARGIN if half else -last
    nodes = np.arange(first, last + 1)
    shift = np.exp(-2j * np.pi * (first * np.arange(count) % length) / length)
    correction = np.exp(2j * np.pi * (nodes * (count // 2) % length) / length)
    correction /= spreading_gain(nodes / length) if spread else 1
    axis = Axis(np.asarray(spacing), shift, correction, spread, length, first, len(nodes))
    if count > _MOST_FOR_PRODUCT:
        return axis
    return replace(axis, matrix=axis.waves(np.asarray(axis.cosines)))
