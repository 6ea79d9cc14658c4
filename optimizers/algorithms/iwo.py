"""Invasive weed optimisation."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from optimizers import checks, sampling
from optimizers.algorithms.selection import Archive, roulette
from optimizers.checks import Schedule
from optimizers.protocol import STATIC, Algorithm, State


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class InvasiveWeed(Algorithm):
    spread: tuple[float, float] | None
    modulation: float
    min_seeds: float
    max_seeds: float
    plants: int = field(metadata=STATIC)

    def first_memory(self, key: Array, points: Array) -> Archive:
        return Archive.empty(self.plants, points)

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, Archive]:
        plants = state.memory.admit(state.points, costs)
        size, dimension = state.points.shape
        evenly = (jnp.arange(size, dtype=costs.dtype) + 0.5) / size
        parents = plants.points[roulette(self._seed_counts(plants.costs), evenly)]

        first, last = self.spread or (0.7 / dimension**0.5, 0.002 / dimension**0.5)
        deviation = last + (first - last) * (1 - state.progress) ** self.modulation
        return parents + deviation * sampling.normal(key, parents.shape), plants

    def _seed_counts(self, costs: Array) -> Array:
        alive = jnp.isfinite(costs)
        best, worst = costs[0], jnp.max(jnp.where(alive, costs, -jnp.inf))
        shortfall = (costs - best) / jnp.maximum(worst - best, np.finfo(costs.dtype).tiny)
        seeds = self.max_seeds - (self.max_seeds - self.min_seeds) * shortfall
        return jnp.where(alive, seeds, ~alive[0])  # With none alive, all sow alike.

    def workspace(self, dimension: int) -> int:
        return super().workspace(dimension) + 4 * self.plants * (dimension + 4)


def iwo(
    population_size: int = 64,
    *,
    spread: Schedule | None = None,
    modulation: float = 2.0,
    min_seeds: float = 0.0,
    max_seeds: float = 5.0,
    plants: int | None = None,
) -> Algorithm:
    """Invasive weed optimisation: plants scatter seeds, and only the best of both survive.

    A plant's number of seeds falls linearly with its cost, from `max_seeds` for the best to
    `min_seeds` for the worst. With t running from 0 to 1 over the run::

        seed ~ Normal(plant, sigma^2),   sigma = last + (first - last) (1 - t)^n

    Args:
        population_size: The number of seeds in each generation.
        spread: (first, last), as shares of each variable's range. Default: (0.7, 0.002) / sqrt(D).
        modulation: n.
        min_seeds: The seeds of the worst plant.
        max_seeds: The seeds of the best plant.
        plants: How many survive. Default: an eighth of `population_size`.

    This is the usual form of the method, a rival in Zare and Baghaiee's comparison.

    Departure: the seed counts are scaled to add up to `population_size`, so that every generation
    costs the same. Only the ratio of `min_seeds` to `max_seeds` matters.
    """
    size = checks.integer("population_size", population_size)
    fewest = checks.number("min_seeds", min_seeds)
    most = checks.number("max_seeds", max_seeds, strict=True)
    if not checks.is_traced((fewest, most)) and fewest > most:
        raise ValueError(f"min_seeds ({fewest:g}) must not exceed max_seeds ({most:g})")
    return InvasiveWeed(
        size,
        None if spread is None else checks.schedule("spread", spread),
        checks.number("modulation", modulation, strict=True),
        fewest,
        most,
        max(1, size // 8) if plants is None else checks.integer("plants", plants),
    )
