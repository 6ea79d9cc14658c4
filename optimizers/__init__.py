"""Population search and gradient polish over a box, in JAX.

    algorithm = optimizers.pso(population_size=256)
    found = optimizers.minimize(cost, bounds, algorithm, key=jax.random.key(0), iterations=200)
    better = optimizers.polish(cost, found.x, bounds)

Names load on first use, so that `optimizers.catalog` can be read without importing JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optimizers.algorithms.aco import aco
    from optimizers.algorithms.cfo import cfo
    from optimizers.algorithms.evosax_adapter import from_evosax
    from optimizers.algorithms.firefly import firefly
    from optimizers.algorithms.ga import ga
    from optimizers.algorithms.iwo import iwo
    from optimizers.algorithms.pso import pso
    from optimizers.algorithms.spiral import spiral
    from optimizers.climbing import hill_climb
    from optimizers.driver import Run, advance, minimize, minimize_many, start
    from optimizers.external import command_cost, minimize_external
    from optimizers.memory import MemoryLimitError, memory_estimate
    from optimizers.polishing import polish, polish_each
    from optimizers.protocol import Algorithm, Result, State

__all__ = [
    "Algorithm",
    "MemoryLimitError",
    "Result",
    "Run",
    "State",
    "aco",
    "advance",
    "cfo",
    "command_cost",
    "firefly",
    "from_evosax",
    "ga",
    "hill_climb",
    "iwo",
    "memory_estimate",
    "minimize",
    "minimize_external",
    "minimize_many",
    "polish",
    "polish_each",
    "pso",
    "spiral",
    "start",
]

# No module directly in this package may share a public name: importing it would hide the name.
_MODULES = {
    "algorithms.aco": ("aco",),
    "algorithms.cfo": ("cfo",),
    "algorithms.evosax_adapter": ("from_evosax",),
    "algorithms.firefly": ("firefly",),
    "algorithms.ga": ("ga",),
    "algorithms.iwo": ("iwo",),
    "algorithms.pso": ("pso",),
    "algorithms.spiral": ("spiral",),
    "climbing": ("hill_climb",),
    "driver": ("Run", "advance", "minimize", "minimize_many", "start"),
    "external": ("command_cost", "minimize_external"),
    "memory": ("MemoryLimitError", "memory_estimate"),
    "polishing": ("polish", "polish_each"),
    "protocol": ("Algorithm", "Result", "State"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
