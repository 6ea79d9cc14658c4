"""Builds a problem's cost, computing once whatever does not depend on the variables."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxarray.errors import InputError
from jaxarray.physics.geometry import opposites
from jaxarray.synthesis.cost import Cost, Meter, Rule, Stage
from jaxarray.synthesis.criteria import Criterion
from jaxarray.synthesis.errors import draw_errors
from jaxarray.synthesis.figures.base import Probe, Site, power_matrix
from jaxarray.synthesis.figures.levels import CrossPolarization, Level
from jaxarray.synthesis.figures.sidelobes import SidelobeLevel
from jaxarray.synthesis.samplers import Basis, Sampler, fixed_sampler, moving_sampler
from jaxarray.synthesis.scenes import Scene
from jaxarray.synthesis.separable import grid_sampler, is_separable

if TYPE_CHECKING:
    from jaxarray.synthesis.problem import Problem

MAX_MATRIX_ENTRIES = 150_000_000  # directions times elements; building them takes 48 bytes each

Prober = Callable[[int, Site], Probe]  # of a criterion's index


def build_cost(
    problem: "Problem",
    *,
    density: float = 1.0,
    prober: Prober | None = None,
    scenes: Sequence[Scene] | None = None,
    perturbed: bool = False,
) -> Cost:
    """The cost over `scenes`, by default those that are searched.

    With `perturbed` it serves designs that have left the problem's symmetries: any weights, and
    where [tolerance] has position errors any positions, with no statistic taken.
    """
    space, criteria, tolerance = problem.space, problem.criteria, problem.spec.tolerance
    errors = None
    if tolerance and not perturbed and any(criterion.statistic for criterion in criteria):
        errors = draw_errors(problem.spec, len(space.standing), for_search=True).factors
    per_element = perturbed or errors is not None
    displaced = bool(perturbed and tolerance and tolerance.position)
    moving = space.motion is not None or displaced

    stages = []
    for scene in scenes or [scene for scene in problem.scenes if scene.searched]:
        site = problem.site(scene, density, may_fold=not per_element)
        on_grid = not per_element and is_separable(site.antenna, moving)
        probes = [
            prober(index, site)
            if prober
            else criterion.figure.probe_on_grid(site)
            if on_grid
            else criterion.figure.probe(site)
            for index, criterion in enumerate(criteria)
        ]
        if moving:
            stages.append(_moving_stage(problem, site, probes, displaced))
        else:
            stages.append(_fixed_stage(problem, site, probes, per_element))

    meters = [meter for stage in stages for meter in stage.meters if meter]
    trials, elements = 1 if errors is None else len(errors) + 1, len(space.standing)
    samples = trials * (sum(int(np.prod(meter.shape)) for meter in meters) + elements)
    work = trials * sum(meter.sampler.work(elements) for meter in meters if meter.sampler)
    work += trials * len(stages) * _fixed_work(problem, moving)
    if moving:
        samples += int(work / 200)
    return Cost(
        space=space,
        radiators=problem.radiators if moving else None,
        stages=tuple(stages),
        rules=tuple(map(_rule, criteria)),
        errors=errors,
        per_element=per_element,
        samples=samples,
        work=float(work),
    )


def _fixed_work(problem: "Problem", moving: bool) -> float:
    """What a design costs besides its samples, in multiply-adds."""
    elements, wires = len(problem.space.standing), problem.radiators.wires
    work = 2000.0 * elements + 20_000
    if not moving:
        return work + 4 * elements**2 * any(each.figure.total for each in problem.criteria)
    if wires:
        unknowns = elements * (wires.basis_count / 2 if problem.radiators.model == "mom" else 1)
        return work + 10 * unknowns**3 + 20_000 * elements * unknowns
    if any(each.figure.total for each in problem.criteria) and problem.antenna.element_size:
        shape = problem.site(problem.scenes[0]).shape
        work += (
            60 * elements * (2 * np.pi * shape.aperture + 32) ** (1 if shape.kind == "line" else 2)
        )
    return work + 200 * elements**2


def _rule(criterion: Criterion) -> Rule:
    figure, is_limit = criterion.figure, criterion.limit is not None
    is_level = isinstance(figure, Level | SidelobeLevel | CrossPolarization)
    return Rule(
        limit=np.array(criterion.limit) if is_limit else None,
        scale=np.array(criterion.scale if is_limit else criterion.weight),
        terms=figure.terms,
        sign=criterion.sign,
        is_ratio=figure.is_ratio,
        is_depth=is_level and is_limit and criterion.sign > 0,
        total=figure.total,
        statistic=criterion.statistic,
    )


def _meters(
    problem: "Problem",
    probes: Sequence[Probe],
    sampler: Callable[[Probe], Sampler],
    form: Callable[[str], np.ndarray | None],
) -> tuple[Meter | None, ...]:
    meters: list[Meter | None] = []
    for criterion, probe in zip(problem.criteria, probes, strict=True):
        figure, looks = criterion.figure, probe.directions.size > 0
        meters.append(
            Meter(
                sampler(probe) if looks else None,
                probe.data,
                form(figure.total) if figure.total else None,
                probe.directions.shape[:-1],
            )
            if looks or not figure.over_angles
            else None
        )
    return tuple(meters)


def _aim(problem: "Problem", scene: Scene) -> np.ndarray | None:
    return None if np.array_equal(scene.aim(), problem.space.feed.beam) else scene.aim()


def _moving_stage(problem: "Problem", site: Site, probes: list[Probe], displaced: bool) -> Stage:
    def sampler(probe: Probe) -> Sampler:
        if probe.grid:
            return grid_sampler(site.antenna, probe, True, sampler)
        return moving_sampler(site.antenna, probe, None if displaced else site.shape)

    return Stage(
        antenna=None,
        aim=_aim(problem, site.scene),
        beam=sampler(Probe(site.scene.beam[None])),
        meters=_meters(problem, probes, sampler, lambda _: None),
        frequency=site.scene.frequency,
        shape=site.shape._replace(kind="volume") if displaced else site.shape,
    )


def _fixed_stage(problem: "Problem", site: Site, probes: list[Probe], per_element: bool) -> Stage:
    feed, positions = problem.space.feed, problem.space.standing
    count, shift = len(positions), problem.shift(site.scene, positions)
    entries = count * sum(probe.directions.size // 3 for probe in probes if not probe.grid)
    if entries > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"the search's pattern matrix would need {entries * 48 / 2**30:.1f} GiB for {count:,} "
            f"elements in {entries // count:,} directions; lower `samples` in the goal"
        )
    if per_element:
        basis = Basis(np.arange(count), shift, True)
    else:
        basis = Basis(feed.owner, feed.base(positions) * shift, feed.phase is not None)
    opposite = opposites(positions) if basis.groups == count else None
    if opposite is not None and basis.is_complex:
        opposite = np.concatenate([opposite, opposite + count])

    def sampler(probe: Probe) -> Sampler:
        if probe.grid:
            return grid_sampler(site.antenna, probe, False, sampler)
        return fixed_sampler(site.antenna, probe, basis, opposite)

    def form(kind: str) -> np.ndarray:
        return basis.form(power_matrix(site.antenna, kind))

    return Stage(
        antenna=site.antenna,
        aim=_aim(problem, site.scene),
        beam=sampler(Probe(site.scene.beam[None])),
        meters=_meters(problem, probes, sampler, form),
        frequency=site.scene.frequency,
        shape=site.shape._replace(aperture=0.0),  # unused, and a new one would compile anew
    )
