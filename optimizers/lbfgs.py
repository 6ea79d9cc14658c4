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

PAIRS = 12  # Curvature pairs kept for each start.
FIRST_MOVE = 0.05  # Largest change of a variable in a step made without curvature,
LARGEST_MOVE = 0.5  # and in any step.
SUFFICIENT_DECREASE = 1e-4
RESTART_AFTER = 5  # Rejections in a row before the curvature is thrown away.
GIVE_UP_AFTER = 20  # Passes in a row without a decrease that exceeds rounding.


class _Curvature(NamedTuple):
    """A ring buffer of steps s and gradient changes y for each start."""

    steps: Array  # (S, PAIRS + 1, D)
    changes: Array  # (S, PAIRS + 1, D)
    weights: Array  # (S, PAIRS + 1): 1 / s.y, or 0 for an empty slot
    head: Array  # (S,): the slot to write next, which is never read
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
    return jnp.sum(left * right, axis=-1)


def _largest(rows: Array) -> Array:
    return jnp.maximum(jnp.max(jnp.abs(rows), axis=-1), np.finfo(rows.dtype).tiny ** 0.5)


def _write(buffer: Array, slots: Array, rows: Array) -> Array:
    return buffer.at[jnp.arange(len(slots)), slots].set(
        rows, mode="promise_in_bounds", unique_indices=True, indices_are_sorted=True
    )


def _read(buffer: Array, slots: Array) -> Array:
    return buffer.at[jnp.arange(len(slots)), slots].get(
        mode="promise_in_bounds", wrap_negative_indices=False
    )


def _learn(memory: _Curvature, step: Array, change: Array, keep: Array) -> _Curvature:
    """Add a pair where `keep`. The others write zeros to their spare slot, to update in place."""
    product = _dot(step, change)
    head = (memory.head + keep) % (PAIRS + 1)
    slots = jnp.arange(PAIRS + 1)
    newest = keep[:, None] & (slots == memory.head[:, None])
    return _Curvature(
        _write(memory.steps, memory.head, jnp.where(keep[:, None], step, 0)),
        _write(memory.changes, memory.head, jnp.where(keep[:, None], change, 0)),
        jnp.where(newest, 1 / product[:, None], memory.weights),
        head,
        jnp.where(keep, product / _dot(change, change), memory.scale),
    )


def _inverse_hessian_times(memory: _Curvature, vector: Array) -> Array:
    """The two-loop recursion."""

    def pair(age: Array) -> tuple[Array, ...]:
        slots = (memory.head + PAIRS - age) % (PAIRS + 1)
        return tuple(_read(part, slots) for part in (memory.steps, memory.changes, memory.weights))

    def remove(vector: Array, age: Array) -> tuple[Array, Array]:
        step, change, weight = pair(age)
        share = weight * _dot(step, vector)
        return vector - share[:, None] * change, share

    def restore(vector: Array, aged_share: tuple[Array, Array]) -> tuple[Array, None]:
        age, share = aged_share
        step, change, weight = pair(age)
        return vector + (share - weight * _dot(change, vector))[:, None] * step, None

    ages = jnp.arange(PAIRS, dtype=np.int32)
    vector, shares = lax.scan(remove, vector, ages)
    return lax.scan(restore, memory.scale[:, None] * vector, (ages, shares), reverse=True)[0]


def _leaving(box: Box, points: Array, move: Array) -> Array:
    """Which variables `move` carries to a bound or through it."""
    return box.select(False, jnp.where(move < 0, points + move <= 0, points + move >= 1))


def _direction(box: Box, points: Array, gradients: Array, memory: _Curvature) -> Array:
    plain = -memory.scale[:, None] * gradients
    held = _leaving(box, points, plain)
    newton = -_inverse_hessian_times(memory, jnp.where(held, 0, gradients))
    direction = jnp.where(held, plain, jnp.where(jnp.isfinite(newton), newton, plain))
    return jnp.where(_leaving(box, points, jnp.sign(direction) * 1e-12), 0, direction)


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
        downhill = jnp.where(_leaving(box, points, -jnp.sign(gradients) * 1e-12), 0, gradients)
        memory = memory._replace(
            weights=jnp.where(restart[:, None], 0, memory.weights),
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
    pairs = jnp.zeros((count, PAIRS + 1, dimension), points.dtype)
    search = _Search(
        points=points,
        values=jnp.inf * ones,
        gradients=jnp.zeros_like(points),
        curvature=_Curvature(pairs, pairs, pairs[..., 0], zeros, ones),
        direction=jnp.zeros_like(points),
        length=ones,
        rejections=zeros,
        idle=zeros,
        evaluations=zeros,
        passes=jnp.zeros((), np.int32),
    )
    search = lax.while_loop(unfinished, one_pass, search)
    return search.points, search.evaluations
