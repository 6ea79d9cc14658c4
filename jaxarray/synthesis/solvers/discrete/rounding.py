"""What it takes to bring a continuous design onto the hardware's steps."""

import dataclasses

import jax
import numpy as np

from jaxarray.physics.numerics import Array
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.model import Model


def without_steps(model: Model) -> Model:
    """The same model with continuous phase shifters and attenuators."""
    excitation = dataclasses.replace(model.variables.excitation, phase_step=None, attenuator=None)
    variables = dataclasses.replace(model.variables, excitation=excitation)
    return dataclasses.replace(model, variables=variables)


def turned(model: Model, centres: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Starts (size, D). A common phase changes nothing but the rounding."""
    excitation, starts = model.variables.excitation, np.resize(centres, (size, centres.shape[1]))
    if excitation.wraps:
        starts[:, excitation.slices["phase"]] += rng.uniform(0, 360, (size, 1))
    return starts


def tightened(cost: Cost, margins: np.ndarray) -> Cost:
    """With each goal's limit lowered by its margin, in the figure's unit. Nothing compiles anew."""
    goals = tuple(
        goal
        if goal.limit is None
        else dataclasses.replace(goal, limit=np.asarray(goal.limit) - np.asarray(margin))
        for goal, margin in zip(cost.goals, margins, strict=True)
    )
    return dataclasses.replace(cost, goals=goals)


@jax.jit
def judge(cost: Cost, designs: Array) -> tuple[Array, Array]:
    """The costs (S,) and the goals' values (S, goals) of designs (S, D), rounded to their steps."""
    return jax.lax.map(
        lambda x: (cost(x), cost.goal_values(x)), designs, batch_size=cost.block_size
    )
