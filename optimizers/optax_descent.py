"""Any optax optimiser, projected onto the unit cube, for a batch of starts."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax

from optimizers.box import Box


def descend(
    optimizer: Any, function: Callable[[Array], Array], box: Box, points: Array, steps: Array
) -> tuple[Array, Array]:
    """Take `steps` steps from each of `points` (S, D).

    Returns the best point that each start visited, and its number of steps.
    """
    optimizer = optax.with_extra_args_support(optimizer)

    def value_at(point: Array) -> Array:
        # Clipping would halve the gradient on a bound, so the derivative is supplied apart.
        fixed = lax.stop_gradient(point)
        slope = box.width * box.select(True, (fixed >= 0) & (fixed <= 1))
        return function(box.to_designs(box.confine(fixed)) + (point - fixed) * slope)

    def step(_: Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        point, state, best, least = carry
        value, gradient = jax.value_and_grad(value_at)(point)
        gradient = jnp.where(jnp.isfinite(gradient) & ~box.blocks(point, -gradient), gradient, 0)
        better = jnp.isfinite(value) & (value < least)
        best, least = jnp.where(better, point, best), jnp.where(better, value, least)
        with jax.default_matmul_precision("highest"):
            update, state = optimizer.update(
                gradient, state, point, value=value, grad=gradient, value_fn=value_at
            )
        # Periodic variables run on unwrapped, so that the optimiser sees no jump.
        moved = (point + update).astype(point.dtype)
        moved = box.select(moved, jnp.clip(moved, 0, 1))
        sound = jnp.isfinite(value) & jnp.isfinite(moved).all()
        return jnp.where(sound, moved, (point + best) / 2), state, best, least

    def from_one(point: Array) -> Array:
        carry = point, optimizer.init(point), point, jnp.full((), jnp.inf, point.dtype)
        return box.confine(lax.fori_loop(np.int32(0), steps, step, carry)[2])

    return jax.vmap(from_one)(points), jnp.full(len(points), steps)
