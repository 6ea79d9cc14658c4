"""Spiral optimisation in any number of dimensions."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from optimizers import checks, sampling
from optimizers.protocol import STATIC, Algorithm, State

_RADIUS = (0.8, 0.004)  # At the start and the end of a run, unless `contraction` is given.


class Orbit(NamedTuple):
    rotation: Array
    points: Array  # Not clipped to the box: clipping would drain the spiral near a bound.


def rotation_matrix(angle: Array, dimension: int) -> Array:
    """The product of the rotations by `angle` radians in every plane of two axes."""
    cosine, sine = jnp.cos(angle), jnp.sin(angle)

    def turn_with_later_axes(first: Array, matrix: Array) -> Array:
        def turn(second: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            pivot, matrix = carry
            row = matrix[second]
            return cosine * pivot - sine * row, matrix.at[second].set(sine * pivot + cosine * row)

        pivot, matrix = lax.fori_loop(first + 1, dimension, turn, (matrix[first], matrix))
        return matrix.at[first].set(pivot)

    return lax.fori_loop(0, dimension, turn_with_later_axes, jnp.eye(dimension, dtype=sine.dtype))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Spiral(Algorithm):
    contraction: float | None
    angle: float
    shuffle: bool = field(metadata=STATIC)

    def first_memory(self, key: Array, points: Array) -> Orbit:
        angle = jnp.radians(jnp.asarray(self.angle, points.dtype))
        return Orbit(rotation_matrix(angle, points.shape[1]), points)

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, Orbit]:
        rotation, points = state.memory
        arms = state.box.offset(state.best, points)
        if self.shuffle:
            arms = jnp.where(sampling.uniform(key, arms.shape) < 0.5, arms, -arms)
        if self.contraction is None:
            radius = jnp.sqrt(jnp.sum(arms**2) / self.population_size)
            contraction = state.geometric(_RADIUS) / jnp.maximum(radius, 1e-12)
        else:
            contraction = jnp.asarray(self.contraction)
        points = state.best + contraction * jnp.matmul(arms, rotation.T, precision="highest")
        return points, Orbit(rotation, points)

    def workspace(self, dimension: int) -> int:
        return super().workspace(dimension) + 4 * dimension**2


def spiral(
    population_size: int = 64,
    *,
    contraction: float | None = None,
    angle: float = 80.0,
    shuffle: bool = True,
) -> Algorithm:
    """Spiral optimisation: every point winds in towards the best one found so far, x*.

    With R the product of the rotations by one angle in all D (D - 1) / 2 planes of two axes::

        x <- x* + r R (x - x*)

    Args:
        population_size: The number of points.
        contraction: r. By default it is set at each step so that the points' root mean square
            distance from x* falls by equal factors from 0.8 to 0.004 of a range over the run. With
            a constant r, every move of x* among many variables throws the spiral wide again.
        angle: The angle in degrees.
        shuffle: Give each component of x - x* a random sign before turning it. Otherwise the
            points keep a common bias, and revisit the same few directions.

    Reference: Recioui (2018), equations 11 to 13.

    Departures: the paper has `shuffle=False` and a constant `contraction`. Rotation acts on
    variables scaled to their ranges. A point outside the box is evaluated at the nearest one
    inside.
    """
    return Spiral(
        checks.integer("population_size", population_size, 2),
        None
        if contraction is None
        else checks.number("contraction", contraction, 0, 1, strict=True),
        checks.number("angle", angle, 0, 360),
        checks.flag("shuffle", shuffle),
    )
