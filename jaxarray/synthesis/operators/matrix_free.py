"""The field of a large flat array of like elements, by FFT, and the power that it radiates."""

import math
from dataclasses import replace

import jax.numpy as jnp
import numpy as np

from jaxarray.physics.antenna import Antenna
from jaxarray.physics.element_array import Uncoupled
from jaxarray.physics.elements import Isotropic
from jaxarray.physics.factor import host_adjoint
from jaxarray.physics.numerics import Array, pytree, static
from jaxarray.physics.radiated import RadiatedPower, radiated_power
from jaxarray.physics.shape import Shape
from jaxarray.physics.transform import FromGrid, FromTable, Parts, Transform
from jaxarray.synthesis.operators.base import Drive, FieldOperator, SampleGrid


@pytree
class Plan:
    """A transform, and whether it must follow the elements."""

    transform: Transform
    moving: bool = static()

    def table(self, drive: Drive) -> Parts:
        transform = self.transform.moved(drive.antenna.positions) if self.moving else self.transform
        return transform.table(drive.weights.real if transform.half else drive.weights)

    def transformed(self, drive: Drive) -> tuple[Parts, Parts]:
        """The design's table and grid. What no operator reads is never computed."""
        table = self.table(drive)
        return table, self.transform.grid(table)


@pytree
class MatrixFree(FieldOperator):
    """The element's pattern times the array factor: at the grid's nodes, then anywhere."""

    plan: Plan
    on_nodes: Array | None  # the element's strength at each node, and 0 where it does not count
    directions: Array  # (M, 3) that are off the grid
    factor: FromTable | FromGrid  # in those directions
    strength: Array  # (M,)

    def apply(self, drive: Drive) -> Parts:
        table, grid = drive.transformed or self.plan.transformed(drive)
        field = tuple(self.strength * part for part in self.factor(table, grid))
        if self.on_nodes is None:
            return field
        pairs = zip(grid, field, strict=True)
        return tuple(jnp.concatenate([self.on_nodes * on.ravel(), off]) for on, off in pairs)

    def exact_adjoint(self, positions: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """`adjoint` on the host in float64: a (N,) with sum(parts * apply) = Re(a . weights)."""
        transform, directions, strength = self.plan.transform, self.directions, self.strength
        if self.on_nodes is not None:
            directions = np.concatenate([transform.cosines().reshape(-1, 3), directions])
            strength = np.concatenate([self.on_nodes, strength])
        terms = np.asarray(strength) * (parts[0] - 1j * parts[1])
        offsets = positions - np.asarray(transform.centre)
        return host_adjoint(offsets, terms[terms != 0], np.asarray(directions)[terms != 0])

    def work(self, elements: int) -> float:
        transform, count = self.plan.transform, len(self.directions)
        placing = elements * (100 if transform.on_lattice else 2000)
        if isinstance(self.factor, FromTable):
            return placing + 8 * count * math.prod(axis.count for axis in transform.axes)
        return placing + 250 * math.prod(transform.shape) + 5000 * count


def matrix_free_operator(plan: Plan, antenna: Antenna, grid: SampleGrid) -> MatrixFree:
    element, directions = antenna.common_element, grid.directions.reshape(-1, 3)
    assert element is not None
    if grid.polarization is None:
        strength = np.sqrt(element.power(directions))
    else:
        strength = np.abs((element.field(directions) * grid.polarization).sum(-1))
    count = 0 if grid.nodes is None else len(grid.nodes)
    on_nodes = None if grid.nodes is None else strength[:count] * grid.nodes
    factor = plan.transform.towards(directions[count:], has_grid=count > 0)
    return MatrixFree(plan, on_nodes, directions[count:], factor, strength[count:])


@pytree
class Radiated:
    plan: Plan
    power: RadiatedPower
    efficiency: float = 1.0  # below 1, this is the power that lossy elements take in

    def __call__(self, drive: Drive) -> Array:
        return self.power(self.plan.table(drive)) / self.efficiency


def radiated(plan: Plan, antenna: Antenna, widest: Shape) -> Radiated:
    """The mean power over the sphere, of any layout within the `widest`."""
    assert isinstance(antenna, Uncoupled)
    if not isinstance(antenna.element, Isotropic):
        widest = antenna.shape._replace(aperture=max(antenna.shape.aperture, widest.aperture))
    directions, shares = replace(antenna, shape=widest)._quadrature()
    lit = np.asarray(shares) > 0
    return Radiated(plan, radiated_power(plan.transform, directions[lit], np.asarray(shares)[lit]))
