"""The search for a dual point, on the device. Nothing trusts its output: `dual` checks it."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array
from jaxarray.physics.transform import Parts
from jaxarray.synthesis.operators.base import power_of
from jaxarray.synthesis.solvers.base import on_host
from jaxarray.synthesis.solvers.first_order.norms import Norms
from optimizers import lbfgs
from optimizers.box import Box
from optimizers.compiling import quick_jit


def multiplier_step(
    norms: Norms,
    beam: Array,
    z: np.ndarray,
    y: list[np.ndarray],
    ceilings: Array,
    ends: tuple,
    steps: int,
) -> tuple[np.ndarray, ...]:
    """Minimise sum max(|F(z) + y| - c, 0)^2. Returns z, the evaluations, and the violations."""

    def shifted(z: Array) -> list[np.ndarray]:
        return [
            np.stack(field) + each for field, each in zip(norms(z / (beam @ z)), y, strict=True)
        ]

    step, evaluations = on_host(
        _minimize(norms, beam, z, list(map(tuple, shifted(z))), ceilings, ends, steps)
    )
    z = z + step.astype(float)
    violations = [
        field * (1 - ceiling / np.maximum(np.linalg.norm(field, axis=0), ceiling))
        for field, ceiling in zip(shifted(z), ceilings, strict=True)
    ]
    return z, evaluations, *violations


@quick_jit
def _minimize(
    norms: Norms,
    beam: Array,
    z: Array,
    shifted: list[Parts],
    ceilings: Array,
    ends: tuple,
    steps: int,
) -> tuple[Array, Array]:
    size, powers = (beam * z).sum(), [block.kind == "power" for block in norms.blocks]

    def penalty(step: Array) -> jax.Array:
        along = (beam * step).sum()
        move = (step - z * along / size) / (size + along)  # which keeps beam . z at 1
        changes = norms(move)
        for index in np.flatnonzero(powers):
            changes[index] = (norms(z / size + move)[index][0] - norms(z / size)[index][0],)
        return (
            jnp.stack(list(map(_rise, changes, shifted, ceilings))).sum() / jnp.max(ceilings) ** 2
        )

    trust_radius = jnp.abs(z).max() / 4
    box = Box(jnp.maximum(ends[0] - z, -trust_radius), jnp.minimum(ends[1] - z, trust_radius), None)
    points, evaluations = lbfgs.descend(
        penalty, box, box.to_points(jnp.zeros_like(z))[None], jnp.asarray(steps)
    )
    return box.to_designs(points[0]), evaluations[0]


def _violation(change: Parts, field: Parts, ceiling: Array) -> Parts:
    """The part of field + change that lies beyond the ceiling."""
    moved = tuple(map(jnp.add, field, change))
    share = jnp.maximum(1 - ceiling * jax.lax.rsqrt(power_of(moved) + 1e-30), 0)
    return tuple(share * part for part in moved)


@jax.custom_vjp
def _rise(change: Parts, field: Parts, ceiling: Array) -> Array:
    """What `change` adds to sum |violation|^2, in differences, so that float32 can follow it."""
    before = jnp.sqrt(power_of(field))
    after = jnp.sqrt(power_of(tuple(map(jnp.add, field, change))))
    growth = sum((2 * f + c) * c for f, c in zip(field, change, strict=True)) / (
        before + after + 1e-20
    )
    over = before - ceiling
    rise = jnp.where(over > 0, jnp.maximum(growth, -over), jnp.maximum(over + growth, 0))
    return (rise * (rise + 2 * jnp.maximum(over, 0))).sum()


_rise.defvjp(
    lambda *arguments: (_rise(*arguments), _violation(*arguments)),
    lambda violation, weight: (tuple(2 * weight * part for part in violation), None, None),
)


def sampled_fields(norms: Norms, z: Array) -> list[Parts]:
    pairs = zip(norms.blocks, norms(z), strict=True)
    return [f if block.kind == "field" else tuple(map(jnp.zeros_like, f)) for block, f in pairs]


@quick_jit
def least_squares(norms: Norms, rest: Array, free: Array, steps: int) -> tuple[Array]:
    """Solve F^T F d = rest where `free`, by conjugate gradients, over the sampled fields.

    F d is then the least change of their multipliers that adds `rest` to g.
    """

    def energy(d: Array) -> Array:
        return sum((power_of(field).sum() for field in sampled_fields(norms, d)), jnp.zeros(())) / 2

    def iterate(_: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        d, residual, direction, size = carry
        product = free * jax.grad(energy)(direction)
        length = size / jnp.maximum((direction * product).sum(), 1e-30)
        residual = residual - length * product
        new_size = (residual**2).sum()
        turned = residual + direction * new_size / jnp.maximum(size, 1e-30)
        return d + length * direction, residual, turned, new_size

    unit = jnp.abs(rest).max() + 1e-30
    rest = free * rest / unit
    d, *_ = jax.lax.fori_loop(0, steps, iterate, (0 * rest, rest, rest, (rest**2).sum()))
    return (d * unit,)
