"""A real-coded genetic algorithm."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from optimizers import checks, sampling
from optimizers.algorithms.selection import Archive
from optimizers.checks import Schedule
from optimizers.protocol import Algorithm, State


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Genetic(Algorithm):
    tournament: float
    crossover: float
    blend: float
    mutations: float
    mutation_scale: tuple[float, float]

    def first_memory(self, key: Array, points: Array) -> Archive:
        return Archive.empty(len(points), points)

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, Archive]:
        parents = state.memory.admit(state.points, costs)
        size, dimension = shape = state.points.shape

        def uniform(stream: int, *shape: int) -> Array:
            return sampling.uniform(sampling.fold(key, stream), shape)

        # Parents are in order of cost, so a tournament's winner is the least of uniform ranks.
        winners = size * (1 - uniform(0, 2, size) ** (1 / self.tournament))
        mother, father = parents.points[jnp.minimum(winners.astype(int), size - 1)]
        share = (1 + 2 * self.blend) * uniform(1, *shape) - self.blend
        share = jnp.where(uniform(2, size, 1) < self.crossover, share, 0)
        children = mother + share * state.box.offset(mother, father)

        mutated = uniform(3, *shape) < self.mutations / dimension
        noise = state.geometric(self.mutation_scale) * sampling.normal(sampling.fold(key, 4), shape)
        return children + jnp.where(mutated, noise, 0), parents


def ga(
    population_size: int = 64,
    *,
    tournament: int = 2,
    crossover: float = 0.9,
    blend: float = 0.5,
    mutations: float = 2.0,
    mutation_scale: Schedule = (0.3, 0.02),
) -> Algorithm:
    """A genetic algorithm with tournament selection, blend crossover and normal mutation.

    Two parents a and b each win a tournament. With r uniform in (-blend, 1 + blend) for each
    variable::

        child = a + r (b - a) + mutation

    The best `population_size` of parents and children are the next parents.

    Args:
        population_size: The number of parents, and of children in each generation.
        tournament: The number of entrants in a tournament.
        crossover: The chance that a child blends its parents rather than copying the first.
        blend: How far beyond its parents a child may lie, as a share of their distance.
        mutations: The mean number of variables that mutate in a child.
        mutation_scale: The standard deviation of a mutation, as a share of the variable's range.
            A (first, last) pair changes by equal factors over the run.

    Zare and Baghaiee compare their ant colony with a genetic algorithm; these operators are the
    usual ones for real variables (BLX-alpha), not taken from that paper.
    """
    return Genetic(
        checks.integer("population_size", population_size, 2),
        float(checks.integer("tournament", tournament)),
        checks.number("crossover", crossover, 0, 1),
        checks.number("blend", blend),
        checks.number("mutations", mutations),
        checks.schedule("mutation_scale", mutation_scale, strict=True),
    )
