"""Projected L-BFGS in the unit cube, for a batch of starts in lockstep.

The line search is folded into the main loop. Each pass evaluates one trial point a start; a start
that accepts its trial takes a new direction, and one that rejects it shortens its step. No start
ever waits for another's line search.

Bounds are handled by two-metric projection: a variable that a scaled gradient step would carry
out of the cube takes that step and is clipped, and the rest take the quasi-Newton step.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from optimizers.box import Box

SLOTS = 16  # For each start's curvature pairs; one is always empty.
FIRST_MOVE = 0.05  # Largest change of a variable in a step made without curvature,
LARGEST_MOVE = 0.5  # and in any step.
SUFFICIENT_DECREASE = 1e-4
RESTART_AFTER = 5  # Rejections in a row before the curvature is thrown away.
GIVE_UP_AFTER = 20  # Passes in a row without a decrease that exceeds rounding.


class _Curvature(NamedTuple):
    """For each start, a ring buffer of steps s and gradient changes y.

    In the compact form of L-BFGS, R is the triangular matrix of s_i.y_j for pairs i no newer than
    j. Keeping its inverse up to date turns the two-loop recursion into a few matrix products. A
    slot whose row and column of the inverse are zero is empty.
    """

    steps: Array  # (S, SLOTS, D)
    changes: Array  # (S, SLOTS, D)
    products: Array  # (S, SLOTS): s.y
    inverse: Array  # (S, SLOTS, SLOTS): of R
    head: Array  # (S,): the slot to write next, which is kept empty
    scale: Array  # (S,): s.y / y.y of the newest pair


class _Search(NamedTuple):
    points: Array
    values: Array
    gradients: Array
    curvature: _Curvature
    direction: Array
    length: Array
    rejections: Array
    idle: Array
    evaluations: Array
    passes: Array


def _dot(left: Array, right: Array) -> Array:
    return jnp.einsum("sd,sd->s", left, right, precision="highest")


def _largest(rows: Array) -> Array:
    return jnp.maximum(jnp.max(jnp.abs(rows), axis=-1), np.finfo(rows.dtype).tiny ** 0.5)


def _times(matrices: Array, vectors: Array) -> Array:
    return jnp.einsum("sij,sj->si", matrices, vectors, precision="highest")


def _transposed_times(matrices: Array, vectors: Array) -> Array:
    return jnp.einsum("si,sij->sj", vectors, matrices, precision="highest")


def _learn(memory: _Curvature, step: Array, change: Array, keep: Array) -> _Curvature:
    """Add a pair where `keep`. Every start writes to its empty slot, so the update is in place."""

    def write(buffer: Array, rows: Array) -> Array:
        return buffer.at[jnp.arange(len(rows)), memory.head].set(rows, mode="promise_in_bounds")

    steps, product = write(memory.steps, step), _dot(step, change)
    head = (memory.head + keep) % SLOTS
    newest = keep[:, None] & (jnp.arange(SLOTS) == memory.head[:, None])
    column = (newest - _times(memory.inverse, _times(steps, change))) / product[:, None]
    inverse = jnp.where(newest[:, None, :], column[:, :, None], memory.inverse)
    # Dropping the oldest pair from a triangular matrix just drops its row from the inverse.
    oldest = jnp.arange(SLOTS) == head[:, None]
    return _Curvature(
        steps=steps,
        changes=write(memory.changes, change),
        products=jnp.where(newest, product[:, None], memory.products),
        inverse=jnp.where(oldest[:, :, None], 0, inverse),
        head=head,
        scale=jnp.where(keep, product / _dot(change, change), memory.scale),
    )


def _inverse_hessian_times(memory: _Curvature, vector: Array) -> Array:
    shares = _times(memory.inverse, _times(memory.steps, vector))
    rest = memory.scale[:, None] * (vector - _transposed_times(memory.changes, shares))
    mends = _transposed_times(
        memory.inverse, memory.products * shares - _times(memory.changes, rest)
    )
    return rest + _transposed_times(memory.steps, mends)


def _direction(box: Box, points: Array, gradients: Array, memory: _Curvature) -> Array:
    plain = -memory.scale[:, None] * gradients
    held = box.blocks(points + plain, plain)
    newton = -_inverse_hessian_times(memory, jnp.where(held, 0, gradients))
    plain = jnp.clip(plain, -LARGEST_MOVE, LARGEST_MOVE)
    direction = jnp.where(held | ~jnp.isfinite(newton), plain, newton)
    return jnp.where(box.blocks(points, direction), 0, direction)


def _judge(search: _Search, step: Array, values: Array, gradients: Array) -> tuple[Array, ...]:
    """Whether each trial is accepted, whether it is real progress, and how to shorten it if not."""
    slope, rise = _dot(search.gradients, step), values - search.values
    rounding = 2 * np.finfo(values.dtype).eps * jnp.abs(values)
    decreases = rise <= SUFFICIENT_DECREASE * jnp.minimum(slope, 0)
    # Near a float32 minimum the change in value drowns in rounding before the slope does.
    flattens = (rise <= rounding) & (jnp.abs(_dot(gradients, step)) < -0.9 * slope)
    accepted = jnp.isfinite(values) & (decreases | flattens)
    parabola = jnp.nan_to_num(0.5 * slope / (slope - rise))
    return accepted, accepted & (rise < -rounding), jnp.clip(parabola, 0.1, 0.5)


def descend(
    function: Callable[[Array], Array], box: Box, points: Array, steps: Array
) -> tuple[Array, Array]:
    """Minimise `function` of a design from each of `points` (S, D), in at most `steps` passes.

    Returns the final points and the number of evaluations each start used.
    """

    def one_pass(search: _Search) -> _Search:
        moved = search.points + search.length[:, None] * search.direction
        trial = box.confine(moved)
        step = box.select(moved, trial) - search.points
        values, gradients = jax.vmap(jax.value_and_grad(function))(box.to_designs(trial))
        gradients = jnp.where(jnp.isfinite(gradients), gradients, 0) * box.width

        running = search.idle < GIVE_UP_AFTER
        accepted, progressed, shortening = _judge(search, step, values, gradients)
        accepted &= running
        points = jnp.where(accepted[:, None], trial, search.points)
        gradients = jnp.where(accepted[:, None], gradients, search.gradients)
        rejections = jnp.where(accepted, 0, search.rejections + 1)

        # Curvature is learnt on the face of the cube that the step lay in.
        pinned = (step == 0) & ((trial == 0) | (trial == 1))
        change = jnp.where(pinned, 0, gradients - search.gradients)
        curved = _dot(step, change) > jnp.maximum(
            1e-6 * jnp.sqrt(_dot(step, step) * _dot(change, change)), 1e-30
        )
        curved &= accepted & (_dot(change, change) > 0)
        memory = _learn(search.curvature, step, change, curved)

        first = search.passes == 0
        restart = first | (rejections == RESTART_AFTER)
        downhill = jnp.where(box.blocks(points, -gradients), 0, gradients)
        memory = memory._replace(
            inverse=jnp.where(restart[:, None, None], 0, memory.inverse),
            scale=jnp.where(first, FIRST_MOVE / _largest(downhill), memory.scale),
        )
        direction = _direction(box, points, gradients, memory)

        # A good step that met no upward curvature was too short to learn from: go further.
        length = search.length * jnp.where(accepted, 3, shortening)
        length = jnp.where(curved | restart, 1, length)
        stationary = jnp.all(downhill == 0, axis=-1)
        idle = jnp.where(progressed, 0, search.idle + 1)
        return _Search(
            points=points,
            values=jnp.where(accepted, values, search.values),
            gradients=gradients,
            curvature=memory,
            direction=direction,
            length=jnp.minimum(length, LARGEST_MOVE / _largest(direction)),
            rejections=rejections,
            idle=jnp.where(stationary | ~running, GIVE_UP_AFTER, idle),
            evaluations=search.evaluations + running,
            passes=search.passes + 1,
        )

    def unfinished(search: _Search) -> Array:
        return (search.passes < steps) & jnp.any(search.idle < GIVE_UP_AFTER)

    # From an infinite value and no direction, the first pass just evaluates the starts.
    count, dimension = points.shape
    zeros, ones = jnp.zeros(count, np.int32), jnp.ones(count, points.dtype)
    pairs = jnp.zeros((count, SLOTS, dimension), points.dtype)
    inverse = jnp.zeros((count, SLOTS, SLOTS), points.dtype)
    search = _Search(
        points=points,
        values=jnp.inf * ones,
        gradients=jnp.zeros_like(points),
        curvature=_Curvature(pairs, pairs, inverse[:, 0], inverse, zeros, ones),
        direction=jnp.zeros_like(points),
        length=ones,
        rejections=zeros,
        idle=zeros,
        evaluations=zeros,
        passes=jnp.zeros((), np.int32),
    )
    search = lax.while_loop(unfinished, one_pass, search)
    return search.points, search.evaluations
