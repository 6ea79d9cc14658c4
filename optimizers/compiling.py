"""`jax.jit` for the loops of solvers, which take about as long to compile as to run."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax

from optimizers import checks

# Together they halve the time that XLA takes to compile for a CPU, and the code runs as fast.
_OPTIONS = {"xla_cpu_use_fusion_emitters": False, "xla_llvm_disable_expensive_passes": True}


def quick_jit(function: Callable[..., Any], **keywords: Any) -> Callable[..., Any]:
    """Like `jax.jit`, with options that shorten compiling. Only an outermost call can have them."""
    nested = jax.jit(function, **keywords)
    outermost = cache(lambda: jax.jit(function, compiler_options=_known_options(), **keywords))

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        # Inside another `jit`, even a constant is traced once it is put on the device.
        is_nested = checks.is_traced((arguments, named, jax.device_put(0)))
        return (nested if is_nested else outermost())(*arguments, **named)

    return call


@cache
def _known_options() -> dict[str, Any]:
    """XLA's options come and go between releases, and it refuses one that it does not know."""
    if jax.default_backend() != "cpu":
        return {}
    nothing, known = jax.jit(lambda: None).lower(), {}
    for name, value in _OPTIONS.items():
        try:
            nothing.compile({name: value})
            known[name] = value
        except jax.errors.JaxRuntimeError:
            continue
    return known
