"""An archive of the best points seen, and drawing from it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax


class Archive(NamedTuple):
    """Points and their costs, best first."""

    points: Array
    costs: Array

    @classmethod
    def empty(cls, size: int, points: Array) -> "Archive":
        """An archive of placeholders, which any point of finite cost displaces."""
        return cls(points[jnp.arange(size) % len(points)], jnp.full(size, jnp.inf, points.dtype))

    def admit(self, points: Array, costs: Array) -> "Archive":
        """The best of the old and the new. Ties go to the new, so a search can cross a plateau."""
        negated, kept = lax.top_k(-jnp.concatenate([costs, self.costs]), len(self.costs))
        return Archive(jnp.concatenate([points, self.points])[kept], -negated)


def roulette(weights: Array, spins: Array) -> Array:
    """The index that each spin in (0, 1) lands on, when each takes room in step with its weight."""
    edges = jnp.cumsum(weights)
    return jnp.minimum(jnp.searchsorted(edges, spins * edges[-1]), len(weights) - 1)
