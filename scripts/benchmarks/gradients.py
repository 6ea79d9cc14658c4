"""A value and gradient of `problem.cost` on large arrays, against the transforms alone.

The transforms give the field on the FFT's grid and at the region's edges, and then its adjoint.
Both are timed in a compiled loop, as solvers use them. Each array has ten times the elements of
the one before it.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

from benchmarks.tables import Row, duration
from benchmarks.timing import race
from jaxarray import Problem
from optimizers.compiling import quick_jit

STEPS = 8
ARRAYS: dict[str, list[dict[str, Any]]] = {
    "square lattice": [{"kind": "rectangular", "counts": [n, n]} for n in (32, 101, 320)],
    "sunflower": [{"kind": "sunflower", "count": 10**n, "spacing": 0.6} for n in (3, 4, 5)],
}


def _whole(cost: Any, x: jax.Array) -> jax.Array:
    value, slope = jax.value_and_grad(cost.smooth)(x, 16.0)
    return value + slope


def _bare(cost: Any, weights: jax.Array) -> jax.Array:
    operator = cost.conditions[0].samplings[0].operator
    transform = operator.plan.transform

    def field(weights: jax.Array) -> tuple[Any, Any]:
        table = transform.table(weights)
        grid = transform.grid(table)
        return grid, operator.factor(table, grid)

    fields, adjoint = jax.vjp(field, weights)
    return adjoint(fields)[0]


@partial(quick_jit, static_argnums=0)
def _repeated(step: Any, cost: Any, x: jax.Array) -> jax.Array:
    return jax.lax.fori_loop(0, STEPS, lambda _, x: x + 1e-15 * step(cost, x), x)


def run() -> Iterator[Row]:
    for name, arrays in ARRAYS.items():
        goal = [{"figure": "sidelobe_level", "beyond": 6}]
        calls, counts = [], []
        for array in arrays:
            problem = Problem(array=array, vary={"amplitude": [0, 1]}, goal=goal)
            x = np.random.default_rng(0).random(len(problem.start), np.float32)
            cost, x = jax.device_put((problem.cost, x))
            calls += [partial(_repeated, step, cost, x) for step in (_whole, _bare)]
            counts.append(len(x))
        times = np.reshape([timing.warm / STEPS for timing in race(*calls, rounds=3)], (-1, 2))
        for index, (count, (whole, bare)) in enumerate(zip(counts, times, strict=True)):
            overhead, growth = whole / bare, whole / times[max(index - 1, 0), 0]
            yield {
                "Array": f"{name}, {count:,} elements",
                "Value and gradient": duration(whole),
                "Transforms": duration(bare),
                "Overhead": f"{overhead:.1f}x",
                "Growth": f"{growth:.1f}x" if index else "",
            }
