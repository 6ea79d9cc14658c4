"""The pull of better points on worse ones, which firefly and central force optimisation share.

A periodic variable is laid on a circle of circumference 1. Distances are then chords, and a pull
is the chord's component along the circle: it takes the short way round, equals the plain
difference for near points, and stays a matrix product.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from optimizers import sampling
from optimizers.box import Box
from optimizers.protocol import State

Weight = Callable[[Array, Array], Array]
"""(squared distance, how much lower the other's cost is) -> the strength of its pull."""

TILE = 512
_TURN = 2 * np.pi


def workspace(population_size: int, dimension: int) -> int:
    """How many numbers a step with pair pulls holds at once, if every variable is periodic."""
    return 14 * population_size * (dimension + 4) + 4 * min(population_size, TILE) ** 2


def finite_costs(costs: Array) -> Array:
    """Costs in which a failure is a little worse than the worst success, to allow differences."""
    failed = jnp.isinf(costs)
    worst = jnp.max(jnp.where(failed, -jnp.inf, costs))
    stand_in = jnp.where(failed.all(), 0, worst + (worst - jnp.min(costs)) + 1e-6 * abs(worst))
    return jnp.where(failed, jnp.nan_to_num(stand_in + 1e-30), costs)


def pulls(
    key: Array, state: State, costs: Array, weight: Weight, neighbors: int | None
) -> tuple[Array, Array]:
    """For each point i, sum(w_ij (x_j - x_i)) and sum(w_ij) over the points j of lower cost.

    With `neighbors`, j runs over that many sampled points instead of the whole population.
    """
    # Measured from the best point, a converged population keeps its digits in the products.
    places = _embed(state.box, state.points - state.best)
    if neighbors is None:
        pull, total = _all_pairs(places, costs, weight)
    else:
        pull, total = _sampled_pairs(key, places, costs, weight, neighbors)
    return _along_variables(state.box, places, pull), total


def _embed(box: Box, offsets: Array) -> Array:
    if box.periodic is None:
        return offsets
    along = box.select(jnp.sin(_TURN * offsets) / _TURN, offsets)
    inwards = box.select(2 * jnp.sin(np.pi * offsets) ** 2 / _TURN, 0)
    return jnp.concatenate([along, inwards], axis=1)


def _along_variables(box: Box, places: Array, pull: Array) -> Array:
    if box.periodic is None:
        return pull
    (along, inwards), (pull_along, pull_inwards) = jnp.split(places, 2, 1), jnp.split(pull, 2, 1)
    cosine, sine = 1 - _TURN * inwards, _TURN * along
    return box.select(cosine * pull_along + sine * pull_inwards, pull_along)


def _weights(weight: Weight, squared_distance: Array, advantage: Array) -> Array:
    return jnp.where(advantage > 0, weight(squared_distance, advantage), 0)


def _all_pairs(places: Array, costs: Array, weight: Weight) -> tuple[Array, Array]:
    """Two matrix products a tile. In order of cost, the tiles above the diagonal are empty."""
    size = len(places)
    count = -(-size // TILE)
    side = -(-size // count)
    order: Any = jnp.argsort(costs) if count > 1 else slice(None)

    def tiled(rows: Array, filler: float) -> Array:
        padding = [(0, count * side - size)] + [(0, 0)] * (rows.ndim - 1)
        padded = jnp.pad(rows[order], padding, constant_values=filler)
        return padded.reshape(count, side, *rows.shape[1:])

    # A column of ones makes the second product add up the weights as well.
    tiles = tiled(jnp.pad(places, ((0, 0), (0, 1)), constant_values=1), 0)
    norms, tile_costs = tiled(jnp.sum(places**2, axis=1), 0), tiled(costs, np.inf)

    def row_of_tiles(i: Array | int) -> Array:
        pulled = tiles[i].at[:, -1].set(0)

        def add_tile(j: Array | int, sums: Array) -> Array:
            both = norms[i][:, None] + norms[j]
            squared = both - 2 * jnp.matmul(pulled, tiles[j].T, precision="highest")
            squared = jnp.maximum(squared, 4 * np.finfo(places.dtype).eps * both)
            weights = _weights(weight, squared, tile_costs[i][:, None] - tile_costs[j])
            return sums + jnp.matmul(weights, tiles[j], precision="highest")

        return lax.fori_loop(0, i + 1, add_tile, jnp.zeros_like(pulled))

    if count == 1:
        sums = row_of_tiles(0)
    else:
        rank = jnp.zeros_like(order).at[order].set(jnp.arange(size))
        sums = lax.map(row_of_tiles, jnp.arange(count)).reshape(count * side, -1)[rank]
    return sums[:, :-1] - sums[:, -1:] * places, sums[:, -1:]


def _sampled_pairs(
    key: Array, places: Array, costs: Array, weight: Weight, neighbors: int
) -> tuple[Array, Array]:
    def add_partner(draw: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        partners = sampling.indices(sampling.fold(key, draw), costs.shape, len(costs))
        towards = places[partners] - places
        weights = _weights(weight, jnp.sum(towards**2, axis=1), costs - costs[partners])[:, None]
        return sums[0] + weights * towards, sums[1] + weights

    nothing = jnp.zeros_like(places), jnp.zeros_like(places[:, :1])
    return lax.fori_loop(0, neighbors, add_partner, nothing)
