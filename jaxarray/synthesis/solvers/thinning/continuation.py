"""From a continuous taper to on and off, by a penalty that grows in stages.

With gates g in [0, 1], of which a share f are to be on, each stage minimises

    cost.smooth(g, p) + push * mean(g (1 - g)) / (f (1 - f))

by L-BFGS. The first stage finds the best taper under a ceiling of 1. As the push grows, gates
settle a few at a time, and the others make up for them, which moves the error of rounding into
the main lobe and out of the visible region. The push is the Lagrange multiplier of a falling limit
on that mean; a push that simply grew would settle most gates at once. Another holds the count.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array
from jaxarray.synthesis.cost import Cost
from optimizers import lbfgs
from optimizers.box import make_box
from optimizers.compiling import quick_jit

STAGES = 32
SHARPNESS = 1.5, 16.0  # a low order is smooth, and descends far in a few steps
_LEAST_PUSH = 4.0  # dB; gates begin to settle at about twice this
_UNDECIDED = 0.6  # at the start of the schedule; the best taper has about as much
_STIFFNESS = 500.0  # dB for the square of the relative error of the count


class Stage(NamedTuple):
    x: Array  # (D,)
    push: Array
    multiplier: Array  # as a relative error of the count


def first_stage(x: np.ndarray) -> Stage:
    return Stage(*(np.asarray(each, np.float32) for each in (x, _LEAST_PUSH, 0)))


@quick_jit
def next_stage(cost: Cost, stage: Stage, done: Array, steps: jax.Array) -> tuple[Array, ...]:
    """The fields of the next stage, with a share `done` of them behind; then the evaluations."""
    variables, excitation = cost.variables, cost.variables.excitation
    counts = excitation.active or (0, excitation.groups)
    middle = float(np.mean(counts))
    variance = max(middle * (1 - middle / excitation.groups), 1.0)  # of the count, at random
    sharpness = SHARPNESS[0] * (SHARPNESS[1] / SHARPNESS[0]) ** done

    def violations(x: Array) -> tuple[Array, Array]:
        gates = excitation.gates(x, relaxed=True)
        count = gates.sum() + stage.multiplier * middle
        miscount = (count - jnp.clip(count, *counts)) / middle
        return (gates * (1 - gates)).sum() / variance, miscount

    allowed = _UNDECIDED * (1 - done) ** 2
    rate = 3 * stage.push / (allowed + 0.01)

    def push(undecided: Array) -> Array:
        return jnp.maximum(stage.push + rate * (undecided - allowed), _LEAST_PUSH)

    def penalised(x: jax.Array) -> jax.Array:
        state, (undecided, miscount) = cost.state(x, relaxed=True), violations(x)
        smooth = cost.score(state, cost.observe(state), sharpness)
        pushing = _LEAST_PUSH * undecided + (push(undecided) - _LEAST_PUSH) ** 2 / (2 * rate)
        return jnp.asarray(smooth + pushing + _STIFFNESS * miscount**2)

    box = make_box(variables.bounds, variables.periodic)
    points, evaluations = lbfgs.descend(
        penalised, box, box.to_points(jnp.asarray(stage.x))[None], steps
    )
    x = box.to_designs(points[0])
    undecided, miscount = violations(x)
    return x, push(undecided), miscount, evaluations[0]
