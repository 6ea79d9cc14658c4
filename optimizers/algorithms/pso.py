"""Particle swarm optimisation."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from optimizers import checks, sampling
from optimizers.checks import Schedule
from optimizers.protocol import STATIC, Algorithm, State


class Swarm(NamedTuple):
    velocity: Array
    own_best: Array
    own_cost: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ParticleSwarm(Algorithm):
    inertia: tuple[float, float]
    cognitive: tuple[float, float]
    social: tuple[float, float]
    local: tuple[float, float]
    max_speed: tuple[float, float]
    neighbors: int = field(metadata=STATIC)

    def first_memory(self, key: Array, points: Array) -> Swarm:
        return Swarm(jnp.zeros_like(points), points, jnp.full(len(points), jnp.inf, points.dtype))

    def move(self, key: Array, state: State, costs: Array) -> tuple[Array, Swarm]:
        points, swarm = state.points, state.memory
        own_best = jnp.where((costs < swarm.own_cost)[:, None], points, swarm.own_best)
        own_cost = jnp.minimum(costs, swarm.own_cost)
        ring_best = own_best.at[self._ring_leaders(own_cost)].get(mode="promise_in_bounds")

        velocity = state.linear(self.inertia) * swarm.velocity
        pulls = (self.cognitive, own_best), (self.social, state.best), (self.local, ring_best)
        chances = sampling.coarse_uniforms(key, points.shape)
        for (strength, goal), chance in zip(pulls, chances, strict=True):
            velocity += state.linear(strength) * chance * state.box.offset(points, goal)
        limit = state.linear(self.max_speed)
        # This is a clip. XLA will not repeat a division, so it computes the velocity only once.
        velocity = velocity * limit / jnp.maximum(abs(velocity), limit)
        return points + velocity, Swarm(velocity, own_best, own_cost)

    def _ring_leaders(self, costs: Array) -> Array:
        """For each particle, the index of the best among itself and its neighbours."""
        size = self.population_size
        reach = min(self.neighbors, size // 2)
        ring = (jnp.arange(size) + jnp.arange(-reach, reach + 1)[:, None]) % size
        choice = jnp.argmin(costs.at[ring].get(mode="promise_in_bounds"), axis=0)
        return (jnp.arange(size) + choice - reach) % size


def pso(
    population_size: int = 64,
    *,
    inertia: Schedule = (0.9, 0.4),
    cognitive: Schedule = (2.5, 0.5),
    social: Schedule = (0.5, 2.5),
    local: Schedule = 1.0,
    max_speed: Schedule = (0.2, 0.01),
    neighbors: int = 2,
) -> Algorithm:
    """Particle swarm optimisation with personal, global and ring-neighbour pulls.

    With r1, r2, r3 uniform in (0, 1), drawn anew for every variable of every particle::

        v <- w v + c1 r1 (own best - x) + c2 r2 (swarm's best - x) + c3 r3 (ring's best - x)
        x <- x + clip(v, -v_max, v_max)

    A (first, last) pair changes linearly over the run.

    Args:
        population_size: The number of particles.
        inertia: w.
        cognitive: c1.
        social: c2.
        local: c3.
        max_speed: v_max, as a share of each variable's range.
        neighbors: How many particles on each side of the ring a particle listens to.

    Reference: Mahmoud et al. (2007), equations 1 to 3.

    Departures: the paper has `max_speed=(1, 0.1)`, which lets a swarm scatter among many variables.
    The limit is a share of the range rather than of the upper bound, so that shifting the box
    changes nothing. A particle that crosses a bound is put on that bound.
    """
    return ParticleSwarm(
        checks.integer("population_size", population_size),
        checks.schedule("inertia", inertia),
        checks.schedule("cognitive", cognitive),
        checks.schedule("social", social),
        checks.schedule("local", local),
        checks.schedule("max_speed", max_speed, strict=True),
        checks.integer("neighbors", neighbors, 0),
    )
