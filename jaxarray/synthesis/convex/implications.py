"""What limits imply before any programme is solved."""

import numpy as np

from jaxarray.physics.elements import Isotropic
from jaxarray.physics.regions import Cut, around_beam
from jaxarray.synthesis.criteria import Criterion
from jaxarray.synthesis.figures.base import Site
from jaxarray.synthesis.figures.levels import Level
from jaxarray.synthesis.figures.sidelobes import FirstNullWidth, SidelobeLevel
from jaxarray.synthesis.problem import Problem


def forbids_the_beam(problem: Problem, criterion: Criterion) -> bool:
    """Whether a level is to stay under 0 dB in a range that holds the beam itself."""
    if not isinstance(criterion.figure, Level) or criterion.sign < 0 or (criterion.limit or 0) >= 0:
        return False
    for scene in problem.scenes:
        low, high = criterion.figure.goal.theta or (scene.theta, scene.theta)
        first, last = criterion.figure.goal.phi or (scene.phi, scene.phi)
        for theta, phi in ((scene.theta, scene.phi), (-scene.theta, scene.phi + 180)):
            if low <= theta <= high and (theta == 0 or (phi - first) % 360 <= last - first):
                return True
    return False


def certain_sidelobes(problem: Problem, criterion: Criterion) -> Criterion:
    """A sidelobe level past the first minimum, narrowed to where that minimum is certainly past.

    Any other criterion, or one that no `fnbw` limit bears on, comes back as it is.
    """
    goal = criterion.figure.goal
    if not isinstance(criterion.figure, SidelobeLevel) or goal.beyond:
        return criterion
    sites = [problem.site(scene) for scene in problem.scenes]
    widths = [
        each.limit
        for each in problem.criteria
        if isinstance(each.figure, FirstNullWidth) and each.sign > 0 and not each.statistic
        if each.limit and all(_shows_all(site, site.cut(each.figure.goal.cut)) for site in sites)
    ]
    if not widths or (goal.cut and not all(_shows_all(s, s.cut(goal.cut)) for s in sites)):
        return criterion
    beyond = min(widths) / (2 if all(map(_is_even, sites)) else 1)
    if not 0 < beyond < 90:
        return criterion
    return criterion._replace(figure=SidelobeLevel(goal.model_copy(update={"beyond": beyond})))


def _shows_all(site: Site, cut: Cut) -> bool:
    """Whether the pattern depends only on the angle from a line, and the cut runs along that."""
    axis = np.array(site.shape.axis)
    points = np.stack([axis, -axis, site.scene.beam])
    is_plain_line = site.shape.kind == "line" and isinstance(site.antenna.common_element, Isotropic)
    return is_plain_line and np.allclose(cut.at(cut.angle_of(points)), points, rtol=0, atol=1e-9)


def _is_even(site: Site) -> bool:
    """Whether every design has its two first minima equally far from the beam."""
    is_broadside = abs(site.scene.beam @ np.array(site.shape.axis)) < 1e-12
    return is_broadside and site.folds(around_beam(site.shape, site.scene.beam))
