"""Random errors of manufacture, as a problem's [tolerance] table describes them."""

from typing import NamedTuple

import numpy as np

from jaxarray.limits import check_limit
from jaxarray.spec import Spec
from jaxarray.spec.settings import Tolerance

MAX_DRAWS = 40_000_000  # trials times elements; the default trials of the largest array


class Errors(NamedTuple):
    factors: np.ndarray  # (T, N) complex, on the weights
    offsets: np.ndarray  # (T, N, 3) wavelengths


def check_draws(tolerance: Tolerance, elements: int) -> None:
    for key in ("trials", "search_trials"):
        draws, where = getattr(tolerance, key) * elements, f"[tolerance] {key}"
        check_limit(draws, MAX_DRAWS, "trials times elements", where, "use fewer trials")


def draw_errors(spec: Spec, elements: int, for_search: bool = False) -> Errors:
    """The search has draws of its own, so that a design is never judged on those it was fitted to.

    There a displacement becomes the phase error that it causes, which has the same law in every
    direction, and the pattern matrix can stay as it is.
    """
    tolerance = spec.tolerance
    assert tolerance is not None
    rng = np.random.default_rng([tolerance.seed, for_search])
    size = (tolerance.search_trials if for_search else tolerance.trials, elements)
    phase, position = np.deg2rad(tolerance.phase_deg), tolerance.position * spec.scale(tolerance)
    if for_search:
        phase, position = np.hypot(phase, 2 * np.pi * position), 0.0
    gain = 10 ** (rng.normal(0, tolerance.amplitude_db, size) / 20)
    factors = gain * np.exp(1j * rng.normal(0, phase, size))
    factors *= rng.random(size) >= tolerance.failure_rate
    offsets = rng.normal(0, position, (*size, 3)) if position else np.zeros((size[0], 1, 3))
    return Errors(factors, offsets)
