"""The algorithms by name, for problem files. Importing this loads neither JAX nor NumPy."""

from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optimizers.protocol import Algorithm

__all__ = ["SETTINGS", "create"]

# name: (the module in `optimizers.algorithms` with a factory of that name, its settings)
_TABLE = {
    "pso": ("pso", "inertia cognitive social local max_speed neighbors"),
    "cfo": (
        "cfo",
        "gravity alpha beta reposition shrink_every relaunch follow normalize neighbors random_start",
    ),
    "firefly": ("firefly", "attraction absorption randomness normalize neighbors"),
    "spiral": ("spiral", "contraction angle shuffle"),
    "aco": ("aco", "elite evaporation narrowing archive locality spread"),
    "ga": ("ga", "tournament crossover blend mutations mutation_scale"),
    "iwo": ("iwo", "spread modulation min_seeds max_seeds plants"),
    "cmaes": ("evosax_adapter", "std_init"),
    "de": ("evosax_adapter", "crossover_rate differential_weight elitism"),
}

SETTINGS: dict[str, tuple[str, ...]] = {
    name: tuple(settings.split()) for name, (_, settings) in _TABLE.items()
}
"""The names of each algorithm's own settings."""


def create(name: str, population_size: int, **settings: Any) -> "Algorithm":
    """The algorithm called `name`. A list may stand for a (first, last) pair.

    Raises:
        ValueError: For an unknown name or setting, or a bad value.
        ImportError: If the algorithm needs evosax and that is not installed.
    """
    _require_known("algorithm", name, tuple(SETTINGS))
    for setting in settings:
        _require_known(f"{name} setting", setting, SETTINGS[name])
    module = import_module(f"optimizers.algorithms.{_TABLE[name][0]}")
    return getattr(module, name)(population_size, **settings)


def _require_known(kind: str, word: str, known: tuple[str, ...]) -> None:
    if word not in known:
        nearest = get_close_matches(str(word), known, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
        raise ValueError(f"unknown {kind} {word!r}; {hint}")
