"""Ant colony optimisation of continuous variables."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from optimizers import checks, sampling
from optimizers.algorithms.selection import Archive, roulette
from optimizers.protocol import STATIC, Algorithm, State


class Trail(NamedTuple):
    """The pheromone: a normal law for each variable."""

    center: Array
    variance: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AntColony(Algorithm):
    elite: float
    evaporation: float
    narrowing: float

    def first_memory(self, key: Array, points: Array) -> Trail:
        return Trail(jnp.full_like(points[0], 0.5), jnp.full_like(points[0], 1 / 12))

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, Trail]:
        size, box, trail = self.population_size, state.box, state.memory
        # Offsets from the best point have a mean even where variables wrap.
        ants = box.offset(state.best, state.points)
        last_admitted = jnp.maximum(jnp.round(self.elite * size).astype(int) - 1, 0)
        chosen = (costs <= jnp.sort(costs)[last_admitted])[:, None]

        def elite_mean(values: Array) -> Array:
            return jnp.sum(chosen * values, axis=0) / jnp.sum(chosen).astype(values.dtype)

        center = box.confine(state.best + jnp.where(self.elite > 0, elite_mean(ants), 0))
        scatter = jnp.where(
            self.elite > 0,
            elite_mean(box.offset(trail.center, state.points) ** 2),
            jnp.var(ants, axis=0, ddof=1),
        )
        variance = (1 - self.evaporation) * trail.variance + self.evaporation * scatter
        variance *= self.narrowing ** (2 / state.iterations.astype(variance.dtype))
        points = center + jnp.sqrt(variance) * sampling.normal(key, ants.shape)
        return points, Trail(center, variance)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RankedColony(Algorithm):
    archive: int = field(metadata=STATIC)
    locality: float
    spread: float

    def first_memory(self, key: Array, points: Array) -> Archive:
        return Archive.empty(self.archive, points)

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, Archive]:
        archive = state.memory.admit(state.points, costs)

        def mean_distance(point: Array) -> Array:
            return abs(state.box.offset(point, archive.points)).sum(axis=0) / (self.archive - 1)

        deviations = self.spread * lax.map(mean_distance, archive.points)
        ranks = jnp.arange(self.archive, dtype=costs.dtype)
        weights = jnp.exp(-0.5 * (ranks / (self.locality * self.archive)) ** 2)
        guides = roulette(weights, sampling.uniform(sampling.fold(key, 0), costs.shape))
        noise = sampling.normal(sampling.fold(key, 1), state.points.shape)
        return archive.points[guides] + deviations[guides] * noise, archive

    def workspace(self, dimension: int) -> int:
        return super().workspace(dimension) + 8 * self.archive * (dimension + 4)


def aco(
    population_size: int = 64,
    *,
    elite: float = 0.25,
    evaporation: float = 0.1,
    narrowing: float = 0.01,
    archive: int | None = None,
    locality: float = 0.1,
    spread: float = 0.85,
) -> Algorithm:
    """Continuous ant colony optimisation: ants are drawn from a normal law, the pheromone.

    In the paper's form, for each variable::

        x ~ Normal(best point so far, sample variance of the colony)

    Args:
        population_size: The number of ants.
        elite: The share of the ants, best first, that lay the pheromone. Their mean is its centre,
            and their mean square distance from the last centre its variance. 0: the paper's rule.
        evaporation: The share of the variance that the new estimate replaces at each step.
        narrowing: A factor on the standard deviation, applied bit by bit over the run.
        archive: Use the ranked-archive form, keeping this many best points, k. Each ant picks the
            point of rank l = 0, 1, ... with weight exp(-l^2 / (2 q^2 k^2)), and is drawn round it
            with a deviation of xi times its mean distance from the others. The three settings
            above then play no part.
        locality: q, for the archive form.
        spread: xi, for the archive form.

    References: Zare and Baghaiee, equations 6 and 7. The archive form is known as ACO_R.

    Departures: the paper has `elite=0, evaporation=1, narrowing=1`. In that form the costs have no
    say in the variance, so a large colony never closes in.
    """
    size = checks.integer("population_size", population_size, 2)
    plain = AntColony(
        size,
        checks.number("elite", elite, 0, 1),
        checks.number("evaporation", evaporation, 0, 1),
        checks.number("narrowing", narrowing, 0, 1, strict=True),
    )
    locality = checks.number("locality", locality, strict=True)
    spread = checks.number("spread", spread, strict=True)
    if archive is None:
        return plain
    return RankedColony(size, checks.integer("archive", archive, 2), locality, spread)
