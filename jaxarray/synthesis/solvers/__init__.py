"""The solvers, peers behind `base.Solver`. Those that apply run in turn, until one finishes."""

from jaxarray.synthesis.solvers import (
    cone,
    discrete,
    first_order,
    hill_climb,
    multistart,
    refinement,
    spacing,
    spectral,
    swarm,
    thinning,
)
from jaxarray.synthesis.solvers.base import Solver
from jaxarray.synthesis.solvers.cone import ceilings
from jaxarray.synthesis.solvers.discrete import staged, stepped
from jaxarray.synthesis.solvers.nearest import Nearest

SOLVERS: list[type[Solver]] = [
    cone.ConeProgramme,
    ceilings.Ceilings,
    spectral.Spectral,
    first_order.FirstOrder,
    thinning.Thinning,
    spacing.Spacing,
    discrete.Discrete,
    staged.StagedRounding,
    stepped.Stepped,
    swarm.Swarm,
    multistart.Multistart,
    hill_climb.HillClimb,
    cone.Reweighting,
    refinement.Refinement,
    cone.Relaxation,
    Nearest,
]
