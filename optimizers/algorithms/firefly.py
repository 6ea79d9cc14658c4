"""The firefly algorithm."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array

from optimizers import checks, sampling
from optimizers.algorithms import pairs
from optimizers.checks import Schedule
from optimizers.protocol import STATIC, Algorithm, State


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Firefly(Algorithm):
    attraction: float
    absorption: float
    randomness: tuple[float, float]
    normalize: bool = field(metadata=STATIC)
    neighbors: int | None = field(metadata=STATIC)

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, tuple[()]]:
        absorption = self.absorption / (state.box.dimension if self.normalize else 1)

        def visibility(squared_distance: Array, advantage: Array) -> Array:
            return jnp.exp(-absorption * squared_distance)

        pull, total = pairs.pulls(sampling.fold(key, 0), state, costs, visibility, self.neighbors)
        if self.normalize:
            pull /= jnp.maximum(total, 1)
        jitter = sampling.uniform(sampling.fold(key, 1), pull.shape) - 0.5
        return state.points + self.attraction * pull + state.geometric(self.randomness) * jitter, ()

    def workspace(self, dimension: int) -> int:
        return pairs.workspace(self.population_size, dimension)


def firefly(
    population_size: int = 64,
    *,
    attraction: float = 1.5,
    absorption: float = 1.0,
    randomness: Schedule = (0.35, 0.003),
    normalize: bool = True,
    neighbors: int | None = None,
) -> Algorithm:
    """The firefly algorithm: each firefly drifts towards the brighter ones that it can see.

    With j running over the fireflies of lower cost, and r uniform in (0, 1) for each variable::

        w_ij = exp(-gamma |x_j - x_i|^2)
        x_i <- x_i + beta sum_j w_ij (x_j - x_i) + alpha (r - 1/2)

    Lengths are shares of each variable's range.

    Args:
        population_size: The number of fireflies.
        attraction: beta.
        absorption: gamma.
        randomness: alpha. A (first, last) pair changes by equal factors over the run.
        normalize: Divide the summed pull by max(1, sum_j w_ij) and gamma by the number of
            variables, so that one setting suits any population and dimension.
        neighbors: Look at this many fireflies, drawn afresh at each step, instead of all. A step's
            time then grows with the population and not with its square.

    Reference: Tummala and Sravan (2016), equations 7 to 9.

    Departures: all pulls act at once, where the paper takes one pair at a time. The paper has
    `normalize=False` and a constant `randomness`. See `pairs` for periodic variables.
    """
    first, last = checks.schedule("randomness", randomness)
    if not checks.is_traced(randomness) and (first == 0) != (last == 0):
        raise ValueError("randomness changes by equal factors, so it cannot start or end at 0")
    return Firefly(
        checks.integer("population_size", population_size),
        checks.number("attraction", attraction),
        checks.number("absorption", absorption),
        (first, last),
        checks.flag("normalize", normalize),
        None if neighbors is None else checks.integer("neighbors", neighbors),
    )
