"""Swaps of elements that are on for ones that are off, ranked by one gradient.

Every switch disturbs a large array's pattern about as much, so the slope of the smooth cost tells
which disturbs it for the better. A walk takes the best swaps that are not tabu, uphill or not, and
goes back to the best design after a run of failures.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array
from jaxarray.synthesis.cost import Cost
from optimizers.compiling import quick_jit

_MOST = 32  # switches each way in one move
_TENURE = 3  # moves for which a switch that has moved is left alone
_PATIENCE = 8
_JITTER = 0.15  # of the slopes' spread, so that no two walks from one design are alike


class _Walk(NamedTuple):
    gates: Array
    free_at: Array  # the move from which each switch may change again
    best: Array
    least: Array
    failures: Array
    batch: Array


@quick_jit
def swap_walk(cost: Cost, x: Array, key: Array, moves: Array, sharpness: Array) -> tuple[Array]:
    """The best design (D,), by the smooth cost, on a walk from `x` with its gates rounded."""
    excitation, x = cost.variables.excitation, jnp.asarray(x)
    counts = excitation.active or (0, excitation.groups)
    switches, most = excitation.slices["active"], min(_MOST, excitation.groups)
    movable = np.arange(excitation.groups) != (excitation.odd_group or (-1,))[0]
    jitter = _JITTER * jax.random.normal(key, (excitation.groups,), x.dtype)

    def smooth(gates: Array) -> Array:
        state = cost.state(x.at[switches].set(gates), relaxed=True)
        return cost.score(state, cost.observe(state), sharpness)

    def move(index: Array, walk: _Walk) -> _Walk:
        value, slope = jax.value_and_grad(smooth)(walk.gates)
        count = walk.gates.sum()
        better = (value < walk.least) & (count == jnp.clip(count, *counts))
        best = jnp.where(better, walk.gates, walk.best)
        failures = jnp.where(better | jnp.isinf(walk.least), 0, walk.failures + 1)
        batch = jnp.clip(walk.batch * jnp.where(better, 1.3, 0.5), 1, most / 2)

        slope = jnp.nan_to_num(slope)
        lean = jnp.where(jnp.abs(slope.mean()) > 0.3 * slope.std(), jnp.sign(slope.mean()), 0)
        change = jnp.clip(jnp.clip(count - lean, *counts) - count, -most // 2, most // 2)
        gains = (slope + slope.std() * jnp.roll(jitter, 7919 * index)) * (2 * walk.gates - 1)
        gains = jnp.where(movable & (walk.free_at <= index), gains, -jnp.inf)
        (off_gains, off), (on_gains, on) = (
            jax.lax.top_k(jnp.where(walk.gates == state, gains, -jnp.inf), most) for state in (1, 0)
        )
        ranks = np.tile(np.arange(most), 2)
        wanted = jnp.repeat(jnp.floor(batch) + jnp.maximum(jnp.stack([-change, change]), 0), most)
        flips = (ranks < wanted) & jnp.isfinite(jnp.concatenate([off_gains, on_gains]))
        chosen = jnp.zeros(excitation.groups, bool).at[jnp.concatenate([off, on])].max(flips)

        gates = jnp.where(chosen, 1 - walk.gates, walk.gates)
        return _Walk(
            gates=jnp.where(failures == _PATIENCE, best, gates),
            free_at=jnp.where(chosen, index + 1 + _TENURE, walk.free_at),
            best=best,
            least=jnp.where(better, value, walk.least),
            failures=failures % _PATIENCE,
            batch=batch,
        )

    gates, zero = jnp.round(excitation.gates(x, relaxed=True)), jnp.zeros((), x.dtype)
    start = _Walk(
        gates, jnp.zeros(len(gates), int), gates, zero + jnp.inf, jnp.zeros((), int), zero + 1
    )
    return (x.at[switches].set(jax.lax.fori_loop(0, moves, move, start).best),)
