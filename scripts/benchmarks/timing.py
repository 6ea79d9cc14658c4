"""Timing that a busy machine disturbs as little as possible."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

_TURN = 0.3  # seconds for which a contender is called over and over
_REST = 0.15  # seconds for the last contender's threads to stop spinning


class Timing(NamedTuple):
    warm: float  # seconds: the least of all calls
    compiling: float = 0.0  # seconds that JAX spent tracing and compiling in the first call
    answer: Any = None  # of the first call


def race(*contenders: Callable[[], Any], rounds: int = 5) -> list[Timing]:
    """Time each contender. They take turns, so that other work on the machine hits all alike."""
    timings = [_first_call(contender) for contender in contenders]
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            timings[index] = timings[index]._replace(
                warm=min(timings[index].warm, *_turn(contender))
            )
    return timings


def _first_call(contender: Callable[[], Any]) -> Timing:
    with _compilations() as spans:
        began = time.perf_counter()
        answer = jax.block_until_ready(contender())
        seconds = time.perf_counter() - began
    compiling = max(end for _, end in spans) - min(start for start, _ in spans) if spans else 0.0
    return Timing(seconds, compiling, answer)


@contextmanager
def _compilations() -> Iterator[list[tuple[float, float]]]:
    """When JAX starts and ends each piece of tracing, lowering or compiling."""
    spans: list[tuple[float, float]] = []

    def note(event: str, start_time: float, end_time: float, **kwargs: Any) -> None:
        if "/compile/" in event:
            spans.append((start_time, end_time))

    jax.monitoring.register_event_time_span_listener(note)
    try:
        yield spans
    finally:
        jax.monitoring.unregister_event_time_span_listener(note)


def _turn(contender: Callable[[], Any]) -> Iterator[float]:
    time.sleep(_REST)
    end = time.perf_counter() + _TURN
    while (began := time.perf_counter()) < end:
        jax.block_until_ready(contender())
        yield time.perf_counter() - began


def race_with_peak(*contenders: Callable[[], Any]) -> tuple[list[Timing], float]:
    """`race`, and the operations a second of the best float32 product that JAX or NumPy ran."""
    large = 2048 if jax.default_backend() == "cpu" else 8192
    product = jax.jit(partial(jax.numpy.matmul, precision="highest"))
    rng = np.random.default_rng(0)
    on_host = [rng.random((size, size), np.float32) for size in (1024, 2048)]
    on_device = [jax.device_put(rng.random((size, size), np.float32)) for size in (1024, large)]
    products = [partial(np.matmul, each, each) for each in on_host]
    products += [partial(product, each, each) for each in on_device]
    timings = race(*contenders, *products)
    pairs = zip([*on_host, *on_device], timings[len(contenders) :], strict=True)
    return timings[: len(contenders)], max(2 * len(each) ** 3 / took.warm for each, took in pairs)


def python(*arguments: str, status: int = 0, **options: Any) -> str:
    """What a fresh Python process prints. It must end with `status`."""
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    if done.returncode != status:
        raise RuntimeError(f"{arguments} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout
