"""The best weights for elements in place, by second-order cone programming, and a proven bound.

With z the weights, a_m the field towards direction m and b that towards the beam:

    minimise t   subject to   |a_m z| <= t over the objective's region,
                              |a_m z| <= limit over each limit's region,   b z = 1

`reduction` removes the unknowns that symmetry ties, `newton` solves the programme on sampled
directions, `exchange` adds the true peaks, and `certificate` turns the multipliers into a bound.

Reference: Lebret and Boyd, "Antenna array pattern synthesis via convex optimization", IEEE Trans.
Signal Processing 45(3), 1997.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxarray.synthesis.compilation import is_matrix_free
from jaxarray.synthesis.model import Model, derived
from jaxarray.synthesis.solvers.base import Budget, Journal, Key, Outcome, Solver
from jaxarray.synthesis.solvers.cone.exchange import Effort, Optimum, optimize
from jaxarray.synthesis.solvers.cone.program import Amplitudes
from jaxarray.synthesis.solvers.cone.reduction import Reduction
from jaxarray.synthesis.solvers.convexity import (
    convex_goals,
    forbids_the_beam,
    is_convex,
    least_amplitude,
    relaxed_goals,
    weights_are_convex,
)

# These run on the host, and say where another method is faster, so they do not follow the device.
_FOR_A_DESIGN = Effort(rounds=40, work=2e11)
_FOR_A_BOUND = Effort(rounds=8, work=1e9)  # a second or two, since it improves no design
# On a plane where FFTs serve, the first-order solver takes some ten seconds. On a line it needs
# far more steps for the same accuracy, so there the cone programme keeps its usual limit.
_BESIDE_FFTS = 1e9
_MOST_GROUPS = 4000  # beyond, not even twelve symmetries bring a plane within that work


class ConeProgramme(Solver):
    name = "cone programme"

    def applies(self, model: Model) -> bool:
        return is_convex(model)

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        optimum = None
        for done, optimum in enumerate(_relaxation_rounds(model, outcome.journal), 1):
            x = with_coefficients(model, outcome.best.x, optimum.coefficients)
            yield (outcome := outcome.advanced(1 - 0.75**done, x, 1))
        if optimum:
            yield _with_proof(model, outcome, optimum).finished()


class Reweighting(Solver):
    """The cone programme for the weights, once other solvers have placed and switched elements."""

    name = "cone programme for the weights"

    def applies(self, model: Model) -> bool:
        return weights_are_convex(model) and not is_convex(model)

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        x, variables = outcome.promising.x, model.variables
        goals, is_real = convex_goals(model, model.goals), variables.excitation.phase is None
        amplitudes = Amplitudes(least_amplitude(model)) if is_real else None
        gates, design = np.asarray(variables.excitation.gates(x)), model.design(x)
        reduction = Reduction(model, goals, gates, design.positions, amplitudes, design.dimensions)
        for done, optimum in enumerate(
            optimize(reduction, goals, _FOR_A_DESIGN, True, outcome.journal), 1
        ):
            found = with_coefficients(model, x, optimum.coefficients)
            outcome = outcome.advanced(1 - 0.75**done, found, 1)
            yield outcome if variables.placement else outcome.finished()


class Relaxation(Solver):
    """Improves no design, but proves how much better any could be."""

    name = "convex relaxation"
    methods = ("auto", "lbfgs", "adam", "hill_climb", "none")
    stage = "verify"

    def applies(self, model: Model) -> bool:
        return not model.variables.placement

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        if outcome.bound is not None or outcome.impossible:
            return
        is_sound = outcome.best.feasible and np.isfinite(outcome.best.values).all()
        # It leaves out a shaped beam's floor, without which a large array's bound says nothing.
        is_shaped = any(goal.figure.shapes_beam(goal.sign) for goal in model.goals)
        is_empty = is_sound and is_shaped and is_matrix_free(model)
        if not is_empty and (optimum := relaxation(model)):
            proven = _with_proof(model, outcome.advanced(1, None, 1), optimum)
            if proven.bound is not None or proven.impossible:
                yield proven
        elif len(model.objectives) == 1 and is_sound and convex_goals(model, model.objectives):
            yield outcome.noting("no bound is proven for a problem of this kind and size")


def _with_proof(model: Model, outcome: Outcome, optimum: Optimum) -> Outcome:
    outcome = replace(outcome, bound=optimum.bound, impossible=optimum.impossible)
    return outcome if is_convex(model) else replace(outcome, bound_kind="relaxation")


def relaxation(model: Model) -> Optimum | None:
    """The optimum over a convex set that holds every design, under the limits that are convex.

    None where there is no such set, or where only a bound is at stake and it would take long.
    """
    return [None, *_relaxation_rounds(model, Journal())][-1]


@derived
def _solved(model: Model) -> dict[str, list[Optimum]]:
    return {}


def _relaxation_rounds(model: Model, journal: Journal) -> Iterator[Optimum]:
    """It does not depend on the seed, so the runs of a study share it."""
    if "rounds" in _solved(model):
        yield from _solved(model)["rounds"]
        return
    rounds: list[Optimum] = []
    is_exact = is_convex(model)
    effort = _effort(model, _FOR_A_DESIGN if is_exact else _FOR_A_BOUND)
    if effort.work and not model.variables.placement and (goals := relaxed_goals(model)):
        gates, amplitudes = np.ones(model.variables.excitation.groups), _relaxed_amplitudes(model)
        reduction = Reduction(model, goals, gates, model.layout.positions, amplitudes)
        for optimum in optimize(reduction, goals, effort, is_exact, journal):
            impossible = optimum.impossible or forbids_the_beam(model)
            bound = optimum.bound if len(model.objectives) == 1 and not impossible else None
            rounds.append(Optimum(optimum.coefficients, bound, impossible))
            yield rounds[-1]
    _solved(model)["rounds"] = rounds


def _effort(model: Model, usual: Effort) -> Effort:
    if not is_matrix_free(model) or model.pattern().shape.kind != "plane":
        return usual
    work = min(usual.work, _BESIDE_FFTS)
    return usual._replace(work=work * (model.variables.excitation.groups <= _MOST_GROUPS))


def _relaxed_amplitudes(model: Model) -> Amplitudes | None:
    excitation = model.variables.excitation
    if excitation.phase is not None:
        return None
    if not excitation.active:
        return Amplitudes(least_amplitude(model))
    # Every element that is on is near the strongest, so none can carry more than its share.
    least = 1.0 if excitation.amplitude is None else least_amplitude(model)
    # A hair wider, since with every element on this set would have no inside to step through.
    sizes = np.asarray(excitation.sizes)
    return Amplitudes(0.0, sizes / max(excitation.fewest_on * least, 1) * (1 + 1e-6))


def with_coefficients(model: Model, x: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """`x` with its amplitudes and phases replaced."""
    variables, excitation = model.variables, model.variables.excitation
    best = variables.encode(coefficients)
    if excitation.phase is None:  # to the last bit, the range must hold
        amplitude, least = best[excitation.slices["amplitude"]], least_amplitude(model)
        amplitude[:] = amplitude.clip(amplitude.max() * min(least * (1 + 1e-11), 1))
    return np.where(variables.select("amplitude") | variables.select("phase"), best, x)
