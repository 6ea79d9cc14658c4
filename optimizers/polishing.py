"""Gradient polish of one design or many, on a smoothed cost that sharpens in stages."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh

from optimizers import checks, lbfgs, sharding
from optimizers.box import Bounds, Box
from optimizers.compiling import quick_jit
from optimizers.objective import Cost, Objective, box_for, in_blocks
from optimizers.protocol import Result
from optimizers.sharding import Devices

SHARPNESS = (4.0, 16.0, 64.0, 250.0, 1000.0)
STEPS = 200


def best_of(each: Result) -> Result:
    """The best of several starts, with their evaluations added up."""
    xp: Any = jnp if checks.is_traced(each) else np
    x, cost, history, evaluations = (xp.asarray(part) for part in each)
    winner = cost.argmin()
    x, cost, history = jax.device_put((x[winner], cost[winner], history.min(0)))
    return Result(x, cost, history, evaluations.sum())


def prepared(optimizer: Any) -> Any:
    """None as it is; an optax optimiser in a form that equals any other of the same settings."""
    if optimizer is None:
        return None
    from optimizers.optax_descent import OptaxDescent  # Importing optax takes a noticeable time.

    return optimizer if isinstance(optimizer, OptaxDescent) else OptaxDescent.of(optimizer)


def _polish_block(
    objective: Objective,
    box: Box,
    designs: Array,
    steps: Array,
    sharpness: Array | None,
    optimizer: Any,
) -> Result:
    descend = lbfgs.descend if optimizer is None else optimizer.descend

    # Each round judges its designs by the true cost, then descends from them. The last round has
    # no steps, so each of the two costs is traced only once.
    def one_round(carry: Any, stage: Any) -> tuple[Any, Array]:
        designs, best, least, evaluations = carry
        steps, sharpness = stage
        costs = objective.evaluate(designs)
        best, least = jnp.where((costs < least)[:, None], designs, best), jnp.minimum(costs, least)
        smooth = partial(objective, sharpness=sharpness)
        points, used = descend(smooth, box, box.to_points(designs), steps)
        return (box.to_designs(points), best, least, evaluations + used + 1), least

    designs = box.admit(designs)
    worst = jnp.full(len(designs), jnp.inf, designs.dtype)
    carry = designs, designs, worst, jnp.zeros(len(designs), np.int32)
    stages = jax.tree.map(lambda values: jnp.pad(values, (0, 1)), (steps, sharpness))
    (_, best, least, evaluations), history = lax.scan(one_round, carry, stages)
    return Result(best, least, history.T, evaluations)


@partial(quick_jit, static_argnames=("optimizer", "mesh"))
def _polish(shared: tuple[Any, ...], designs: Array, optimizer: Any, mesh: Mesh | None) -> Result:
    def on_device(shared: tuple[Any, ...], designs: Array) -> Result:
        objective, box, steps, sharpness = shared
        return in_blocks(
            lambda block: _polish_block(objective, box, block, steps, sharpness, optimizer),
            designs,
            objective.block_size,
        )

    return sharding.over_rows(on_device, mesh)(shared, designs)


def _stages(cost: Cost, steps: Any, sharpness: Any) -> tuple[Any, Any]:
    """The steps and the sharpness of each stage; the latter is None for the unsmoothed cost."""
    levels = checks.as_array(() if sharpness is None else sharpness, checks.float_type())
    levels = levels.reshape(-1)
    if not checks.is_traced(levels):
        for level in levels:
            checks.number("sharpness", level, strict=True)
    if not checks.is_traced(steps):
        steps = [checks.integer("steps", count, 0) for count in np.ravel(steps)]
    steps = checks.as_array(steps, np.int32).reshape(-1)
    if len(steps) not in (1, max(len(levels), 1)):
        raise ValueError(f"steps must be one number, or one for each of {len(levels)} stages")
    steps = steps + np.zeros(max(len(levels), 1), np.int32)
    if len(levels) and callable(getattr(cost, "smooth", None)):
        return steps, levels
    return steps.sum(dtype=np.int32).reshape(1), None


def polish_each(
    cost: Cost,
    x: Any,
    bounds: Bounds,
    optimizer: Any = None,
    *,
    steps: int | Sequence[int] = STEPS,
    sharpness: Sequence[float] | None = SHARPNESS,
    periodic: Any = None,
    devices: Devices = None,
) -> Result:
    """`polish`, with a result for each start.

    Args:
        cost: Maps a design (D,) to a scalar, differentiably.
        x: The starts (S, D).
        bounds: (lower, upper), each (D,).
        optimizer: None for the built-in projected L-BFGS, or any optax optimiser.
        steps: The most gradient evaluations in a stage: one number, or one for each stage.
        sharpness: The stages, or None to descend `cost` itself.
        periodic: (D,) booleans, true for variables that wrap round.
        devices: The devices to split the starts over. Default: all local ones.

    Returns:
        A result whose fields all have a leading axis of length S.
    """
    optimizer = prepared(optimizer)
    box = box_for(cost, bounds, periodic)
    designs = checks.designs("x", x, box.dimension)
    shared = Objective.of(cost), box, *_stages(cost, steps, sharpness)
    mesh = sharding.mesh_for(len(designs), devices, (shared, designs), evenly=False)
    return _polish(*sharding.place((shared, designs), mesh), optimizer, mesh)


def polish(
    cost: Cost,
    x: Any,
    bounds: Bounds,
    optimizer: Any = None,
    *,
    steps: int | Sequence[int] = STEPS,
    sharpness: Sequence[float] | None = SHARPNESS,
    periodic: Any = None,
    devices: Devices = None,
) -> Result:
    """Improve a design by gradient descent within the bounds; never return a worse one.

    Each stage descends `cost.smooth(x, sharpness)` from where the last one ended, and its outcome
    is judged by `cost`. A cost without `smooth` is descended itself, in one stage that has the
    steps of them all.

    Args:
        cost: Maps a design (D,) to a scalar, differentiably.
        x: One start (D,) or many (S, D). A start outside the bounds is first brought inside.
        bounds: (lower, upper), each (D,).
        optimizer: None for the built-in projected L-BFGS, or any optax optimiser. It sees each
            variable scaled to (0, 1), so a learning rate is a share of the range.
        steps: The most gradient evaluations in a stage: one number, or one for each stage.
        sharpness: The stages, or None to descend `cost` itself.
        periodic: (D,) booleans, true for variables that wrap round. Default: `cost.periodic`.
        devices: The devices to split the starts over. Default: all local ones.

    Returns:
        The best design of any start and stage. `history` holds the best cost before the first
        stage and after each. `evaluations` leaves out those of an optax line search.
    """
    each = polish_each(
        cost,
        x,
        bounds,
        optimizer,
        steps=steps,
        sharpness=sharpness,
        periodic=periodic,
        devices=devices,
    )
    return best_of(each)
