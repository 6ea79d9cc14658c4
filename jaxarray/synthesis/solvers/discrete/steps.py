"""Coordinates in which every setting that the hardware has is a whole number."""

import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array, namespace
from jaxarray.synthesis.design.variables import Variables


def to_steps(variables: Variables, x: Array) -> Array:
    """Continuous variables become shares of their range."""
    (lower, upper), excitation, xp = variables.bounds, variables.excitation, namespace(variables, x)
    steps = (x - lower) / xp.where(upper > lower, upper - lower, 1)
    if excitation.phase_step:
        steps = xp.where(variables.select("phase"), x / excitation.phase_step, steps)
    if excitation.attenuator:
        ratio = xp.where(variables.select("amplitude"), x / upper, 1)
        steps = xp.where(
            variables.select("amplitude"), 20 * xp.log10(ratio) / excitation.attenuator[0], steps
        )
    return steps


def from_steps(variables: Variables, steps: Array) -> Array:
    lower, upper = variables.bounds
    x, excitation = lower + (upper - lower) * steps, variables.excitation
    if excitation.phase_step:
        x = jnp.where(variables.select("phase"), steps * excitation.phase_step, x)
    if excitation.attenuator:
        level = jnp.where(variables.select("amplitude"), steps * excitation.attenuator[0], 0)
        x = jnp.where(variables.select("amplitude"), upper * 10 ** (level / 20), x)
    return x


def confine(variables: Variables, steps: Array) -> Array:
    """Bring each variable between its first and last setting, or round its circle."""
    low, high = (to_steps(variables, end) for end in variables.bounds)
    wrapped = low + (steps - low) % jnp.where(variables.periodic, high - low, 1)
    low = jnp.where(variables.continuous, low, jnp.ceil(low - 1e-3))
    high = jnp.where(variables.continuous, high, jnp.floor(high + 1e-3))
    return jnp.where(variables.periodic, wrapped, jnp.clip(steps, low, high))


def settle(variables: Variables, steps: Array) -> Array:
    """The nearest settings, with the right number of elements on."""
    settled = jnp.where(variables.continuous, steps, jnp.round(steps))
    if variables.excitation.active:
        settled = settled.at[variables.excitation.slices["active"]].set(
            variables.excitation.gates(steps)
        )
    return settled


def kinds(variables: Variables) -> np.ndarray:
    """Masks (kinds, D) of the amplitudes, phases, switches and movements that there are."""
    masks = [variables.select(kind) for kind in variables.excitation.slices]
    return np.array(masks + [~np.any(masks, axis=0)] * bool(variables.placement))
