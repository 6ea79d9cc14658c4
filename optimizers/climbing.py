"""Hill climbing, one variable at a time, for costs that have no useful gradient."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from optimizers import checks
from optimizers.box import Bounds, Box
from optimizers.objective import Cost, Objective, box_for, in_blocks
from optimizers.polishing import best_of
from optimizers.protocol import Result


class _Steps(NamedTuple):
    first: float
    shrink: float
    tolerance: float


class _Climb(NamedTuple):
    design: Array
    cost: Array
    step: Array
    sweep: Array
    history: Array


def _climb_from(objective: Objective, box: Box, steps: _Steps, sweeps: int, x: Array) -> Result:
    def try_variable(index: Array, current: tuple[Array, Array, Array]) -> tuple[Array, ...]:
        design, cost, step = current
        move = jnp.where(jnp.arange(box.dimension) == index, step * box.width, 0)
        trials = box.admit(jnp.stack([design + move, design - move]))
        costs = objective.evaluate(trials)
        design = jnp.where(costs.min() < cost, trials[jnp.argmin(costs)], design)
        return design, jnp.minimum(costs.min(), cost), step

    def sweep(climb: _Climb) -> _Climb:
        design, cost, step = lax.fori_loop(0, box.dimension, try_variable, climb[:3])
        step = jnp.where(cost < climb.cost, step, step * steps.shrink)
        history = jnp.where(jnp.arange(sweeps + 1) > climb.sweep, cost, climb.history)
        return _Climb(design, cost, step, climb.sweep + 1, history)

    def unfinished(climb: _Climb) -> Array:
        return (climb.sweep < sweeps) & (climb.step >= steps.tolerance)

    x = box.admit(x)
    cost = objective.evaluate(x[None])[0]
    first_step = jnp.asarray(steps.first, x.dtype)
    climb = _Climb(x, cost, first_step, jnp.zeros((), np.int32), jnp.full(sweeps + 1, cost))
    climb = lax.while_loop(unfinished, sweep, climb)
    return Result(climb.design, climb.cost, climb.history, 1 + 2 * box.dimension * climb.sweep)


@partial(jax.jit, static_argnames="sweeps")
def _climb(objective: Objective, box: Box, steps: _Steps, designs: Array, sweeps: int) -> Result:
    climb = jax.vmap(partial(_climb_from, objective, box, steps, sweeps))
    return best_of(in_blocks(climb, designs, max(1, objective.block_size // 2)))


def hill_climb(
    cost: Cost,
    x: Any,
    bounds: Bounds,
    *,
    sweeps: int = 100,
    step: float = 0.1,
    shrink: float = 0.5,
    tolerance: float = 1e-5,
    periodic: Any = None,
) -> Result:
    """Improve a design without gradients; never return a worse one.

    A sweep tries each variable in turn one step up and one step down, and keeps whichever lowers
    the cost more. After a sweep that changes nothing, the step shrinks.

    Args:
        cost: Maps a design (D,) to a scalar.
        x: One start (D,) or many (S, D). A start outside the bounds is first brought inside.
        bounds: (lower, upper), each (D,).
        sweeps: The most sweeps to make, of 2 D evaluations each.
        step: The first step, as a share of each variable's range.
        shrink: The factor by which the step shrinks.
        tolerance: Stop once the step is smaller than this.
        periodic: (D,) booleans, true for variables that wrap round. Default: `cost.periodic`.

    Returns:
        The best design of any start. `history` holds the best cost at first and after each sweep.

    Reference: Montaser et al. (2012), section 2, which leaves the size of the steps open.
    """
    box = box_for(cost, bounds, periodic)
    steps = _Steps(
        checks.number("step", step, 0, 1, strict=True),
        checks.number("shrink", shrink, 0, 1, strict=True),
        checks.number("tolerance", tolerance),
    )
    designs = checks.designs("x", x, box.dimension)
    return _climb(Objective.of(cost), box, steps, designs, checks.integer("sweeps", sweeps, 0))
