"""The best weights for elements in place, and how much better any design could be."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from jaxarray.synthesis.convex.exchange import Effort, Optimum, optimize
from jaxarray.synthesis.convex.implications import certain_sidelobes, forbids_the_beam
from jaxarray.synthesis.convex.model import Model
from jaxarray.synthesis.convex.program import Amplitudes
from jaxarray.synthesis.criteria import Criterion
from jaxarray.synthesis.figures.feeds import AmplitudeRange, Crowding
from jaxarray.synthesis.problem import Problem

_FOR_A_DESIGN = Effort(rounds=40, work=2e11)
_FOR_A_BOUND = Effort(rounds=8, work=1e9)

_relaxations: WeakKeyDictionary[Problem, Optimum | None] = WeakKeyDictionary()


def _convex_ones(problem: Problem, criteria: Sequence[Criterion]) -> list[Criterion]:
    sites = [problem.site(scene) for scene in problem.scenes]
    return [
        each
        for each in criteria
        if not each.statistic and all(each.figure.cones(site, each.sign) for site in sites)
    ]


def _is_range_limit(criterion: Criterion) -> bool:
    is_limit = criterion.limit is not None and not criterion.statistic
    return is_limit and isinstance(criterion.figure, AmplitudeRange)


def weights_are_convex(problem: Problem) -> bool:
    """Whether, with the elements placed and switched, what is left is one cone programme."""
    feed = problem.space.feed
    if feed.amplitude is None or feed.attenuator or feed.phase_step:
        return False
    is_real = feed.phase is None
    if not is_real and not (feed.wraps and feed.amplitude[0] == 0):
        return False
    # A range holds for amplitudes alone, and spacing is settled once the elements are placed.
    convex = _convex_ones(problem, problem.criteria)
    return all(
        each in convex or (is_real and _is_range_limit(each)) or isinstance(each.figure, Crowding)
        for each in problem.criteria
    )


def is_convex(problem: Problem) -> bool:
    return not (problem.space.motion or problem.space.feed.active) and weights_are_convex(problem)


def _least_amplitude(problem: Problem) -> float:
    """The weakest feed over the strongest that is allowed."""
    amplitude = problem.space.feed.amplitude
    ranges = [each.limit or 0.0 for each in problem.criteria if _is_range_limit(each)]
    least = 0.0 if amplitude is None else amplitude[0] / amplitude[1]
    return float(max([least, *(10 ** (-limit / 20) for limit in ranges)]))


def relaxation(problem: Problem) -> Optimum | None:
    """The optimum over a convex set that holds every design, under the limits that are convex.

    None where there is no such set, or where only a bound is at stake and it would take long.
    """
    if problem not in _relaxations:
        _relaxations[problem] = None if problem.space.motion else _relax(problem)
    return _relaxations[problem]


def _relax(problem: Problem) -> Optimum | None:
    criteria = _convex_ones(problem, [certain_sidelobes(problem, c) for c in problem.criteria])
    if not criteria:
        return None
    gates, is_exact = np.ones(problem.space.feed.groups), is_convex(problem)
    model = Model(problem, criteria, gates, problem.space.standing, _relaxed_amplitudes(problem))
    found = optimize(model, criteria, _FOR_A_DESIGN if is_exact else _FOR_A_BOUND, is_exact)
    if found and any(forbids_the_beam(problem, each) for each in criteria):
        return found._replace(bound=None, impossible=True)
    objectives = sum(each.limit is None for each in problem.criteria)
    return found._replace(bound=None) if found and objectives != 1 else found


def _relaxed_amplitudes(problem: Problem) -> Amplitudes | None:
    feed, active = problem.space.feed, problem.spec.vary.active
    if feed.phase is not None:
        return None
    if not active:
        return Amplitudes(_least_amplitude(problem))
    # Every element that is on is near the strongest, so none can carry more than its share.
    least = 1.0 if feed.amplitude is None else _least_amplitude(problem)
    # A hair wider, since with every element on this set would have no inside to step through.
    return Amplitudes(0.0, feed.sizes / max(active[0] * least, 1) * (1 + 1e-6))


def best_weights(problem: Problem, x: np.ndarray) -> np.ndarray | None:
    """`x` with its amplitudes and phases made the best. Only where `weights_are_convex`."""
    space, feed, least = problem.space, problem.space.feed, _least_amplitude(problem)
    if is_convex(problem):
        found = relaxation(problem)
    else:
        criteria = _convex_ones(problem, problem.criteria)
        amplitudes = Amplitudes(least) if feed.phase is None else None
        model = Model(problem, criteria, feed.gates(x), space.positions(x), amplitudes)
        found = optimize(model, criteria, _FOR_A_DESIGN, break_ties=True)
    if found is None:
        return None
    best = space.encode(found.coefficients)
    if feed.phase is None:  # to the last bit, the range must hold
        amplitude = best[feed.slices["amplitude"]]
        amplitude[:] = amplitude.clip(amplitude.max() * min(least * (1 + 1e-11), 1))
    return np.where(space.select("amplitude") | space.select("phase"), best, x)
