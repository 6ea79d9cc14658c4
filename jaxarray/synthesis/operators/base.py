"""What every way of getting a field offers."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxarray.physics.antenna import Antenna
from jaxarray.physics.numerics import Array

NOWHERE = np.zeros((0, 3))


class SampleGrid(NamedTuple):
    """The directions in which a figure looks, and what else it needs to know."""

    directions: np.ndarray = NOWHERE  # (M, 3) unit vectors, or (R, S, 3) as rays from the beam
    data: Any = None  # a pytree that the figure's `terms` gets back
    polarization: np.ndarray | None = None  # (M, 3): count only the field along these
    # u (U,), v (V,) and which nodes (V, U) count, if the directions start with those of a grid
    uv: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    nodes: np.ndarray | None = None  # (K,) which count, if they start with a transform's nodes


class Drive(NamedTuple):
    """One design in one condition. An operator reads `components` or `weights`, never both."""

    antenna: Antenna
    weights: Array  # (N,) complex
    components: Array = NOWHERE  # (K,) the real numbers that the weights are linear in
    transformed: Any = None  # from `Plan.transformed`, where several operators share it


class FieldOperator:
    """A linear map A from a design's weights to its field in M directions. Subclasses are pytrees.

    E_p(u_m) = sum_n A_mpn w_n,    power(u_m) = sum_p |E_p(u_m)|^2
    """

    def apply(self, drive: Drive) -> tuple[Array, ...]:
        """The field as real parts, each (M,), whose squares add up to the power."""
        raise NotImplementedError

    def adjoint(self, drive: Drive, parts: tuple[Array, ...]) -> tuple[Array, Array]:
        """The transpose of `apply`.

        Args:
            drive: Gives the antenna, and the shapes of the result.
            parts: Shaped as the result of `apply`.

        Returns:
            a (N,) complex and b (K,) real, such that for any weights and components
            sum(parts * apply(drive)) = Re(a . weights) + b . components.
        """

        def field(weights: Array, components: Array) -> tuple[Array, ...]:
            return self.apply(Drive(drive.antenna, weights, components))

        return jax.vjp(field, drive.weights, drive.components)[1](parts)

    def work(self, elements: int) -> float:
        """The time that `apply` takes, in multiply-adds of a matrix product."""
        raise NotImplementedError


def power_of(parts: tuple[Array, ...]) -> Array:
    """(M,), from the result of `apply`."""
    return sum((part * part for part in parts[1:]), parts[0] * parts[0])
