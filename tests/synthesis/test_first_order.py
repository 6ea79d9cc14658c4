"""Large arrays by gradients alone, against closed forms, plain NumPy and the cone programme."""

import jax
import numpy as np
import pytest
from plain import AMPLITUDE, COMPLEX, sidelobes
from test_lowering import lower_for_cuda

from jaxarray import InputError, Problem, solve
from jaxarray.synthesis.operators.base import Drive
from jaxarray.synthesis.solvers import SOLVERS, base, cone
from jaxarray.synthesis.solvers.cone import ceilings
from jaxarray.synthesis.solvers.first_order import FirstOrder, dual, lagrangian, multipliers
from jaxarray.synthesis.solvers.first_order.norms import Programme
from jaxarray.synthesis.solvers.first_order.peaks import Grids
from jaxarray.synthesis.verify.evaluation import Evaluation, evaluate

PANEL = {"kind": "rectangular", "counts": [20, 20]}
NULL = {"figure": "level", "theta": [40, 50], "phi": [170, 190], "max": -55}
STEERED = {"array": PANEL, "element": {"kind": "cosine"}, "beam": {"theta": 25, "phi": 20}}


def by_first_order(problem, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("jaxarray.synthesis.solve.choice.SOLVERS", [FirstOrder])
        return solve(problem)


def plain_levels(result, theta, phi, beam):
    theta, phi = np.deg2rad(np.broadcast_arrays(np.append(theta, beam[0]), np.append(phi, beam[1])))
    u = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    field = np.abs(np.exp(2j * np.pi * u @ result.positions.T) @ result.weights) * u[:, 2]
    return 20 * np.log10(field[:-1] / field[-1]), np.rad2deg(np.arccos(u[:-1] @ u[-1]))


@pytest.mark.slow
def test_a_steered_panel_holds_its_null_near_its_bound():
    problem = Problem(
        **STEERED, vary=COMPLEX, goal=[sidelobes(beyond=9), NULL], polish={"effort": 0.5}
    )
    result = solve(problem)
    assert [method.name for method in result.methods] == ["first order"] and result.met
    goal = result.goals[0]
    assert 0 < goal.value - goal.bound < 0.15 and goal.bound_eirp_loss_db == 20
    rng = np.random.default_rng(0)
    levels, away = plain_levels(
        result, rng.uniform(0, 90, 20000), rng.uniform(0, 360, 20000), (25, 20)
    )
    assert goal.value - 0.2 < levels[away > 9].max() < goal.value + 0.01
    levels, _ = plain_levels(
        result, rng.uniform(40, 50, 2000), rng.uniform(170, 190, 2000), (25, 20)
    )
    assert levels.max() <= -55


@pytest.mark.parametrize(
    ("vary", "goals"),
    [
        ({"amplitude": [0.25, 1]}, [sidelobes(beyond=8)]),
        (AMPLITUDE, [{"figure": "directivity"}, sidelobes(beyond=8, max=-25)]),
        (COMPLEX, [{"figure": "eirp_loss"}, sidelobes(beyond=8, max=-25)]),
    ],
    ids=["floor", "directivity", "eirp"],
)
@pytest.mark.slow
def test_design_and_bound_enclose_the_optimum_of_the_cone_programme(vary, goals, monkeypatch):
    problem = Problem(array=PANEL, vary=vary, goal=goals, polish={"effort": 0.2})
    exact, found = solve(problem), by_first_order(problem, monkeypatch)
    assert exact.methods[0].name == "cone programme" and found.met
    sign, (best, ours) = problem.model.goals[0].sign, (exact.goals[0], found.goals[0])
    assert 0 <= sign * (best.value - ours.bound) < 0.15
    assert 0 <= sign * (ours.value - best.bound) < 0.08
    assert ours.bound_eirp_loss_db is None


def test_a_poor_dual_point_gives_a_weak_bound_but_never_a_false_one():
    model = Problem(array=PANEL, vary=AMPLITUDE, goal=[sidelobes(beyond=8)]).model
    optimum = cone.relaxation(model)
    x = model.variables.encode(optimum.coefficients)
    programme = Programme(Grids(model), x, [0])
    proof, rng = dual._Proof(programme, np.array([optimum.bound])), np.random.default_rng(0)
    field = np.stack(programme.norms(programme.z)[0])
    size = np.linalg.norm(field, axis=0)
    for order in (0, 4, 40, 400):
        y = field * (size / size.max()) ** order * rng.uniform(0.5, 1, len(size))
        g = programme.transpose(0, y, programme.z)
        assert g @ programme.z == pytest.approx((y * field).sum(), rel=1e-3)
        assert proof._bound(g, [y]) < 10 ** ((optimum.bound + 0.01) / 20)


def test_limits_that_no_taper_meets_are_proven_so(monkeypatch):
    goals = [sidelobes(beyond=8, max=-40)]  # a Chebyshev line of 20 gives -30.4 dB at this width
    problem = Problem(array=PANEL, vary=AMPLITUDE, goal=goals, polish={"effort": 0.05})
    result = by_first_order(problem, monkeypatch)
    assert result.impossible and not result.met


@pytest.mark.slow
def test_phases_alone_give_a_flat_top():
    goals = [
        sidelobes(beyond=32),
        {"figure": "ripple", "theta": [0, 20], "phi": [0, 360], "max": 2},
    ]
    result = solve(
        Problem(array=PANEL, vary={"phase": [-180, 180]}, goal=goals, polish={"effort": 0.1})
    )
    assert result.met and result.goals[0].value < -14
    np.testing.assert_allclose(np.abs(result.weights), 1)
    assert result.goals[0].bound is None and "no bound is proven" in " ".join(result.warnings)


def test_both_adjoints_of_an_operator_are_its_transpose():
    model = Problem(**STEERED, vary=COMPLEX, goal=[sidelobes(beyond=9)]).model
    (condition,) = Grids(model).cost().conditions
    operator, rng = condition.samplings[0].operator, np.random.default_rng(0)
    drive = Drive(condition.antenna, rng.normal(size=(400, 2)) @ [1, 1j])
    field = np.stack(jax.jit(lambda o, d: o.apply(d))(operator, drive))
    parts = field * rng.uniform(0, 1, field.shape).astype(np.float32)
    on_device = jax.jit(lambda o, d, p: o.adjoint(d, p)[0])(operator, drive, tuple(parts))
    for row in (np.asarray(on_device), operator.exact_adjoint(model.layout.positions, parts)):
        assert (row @ drive.weights).real == pytest.approx((parts * field).sum(), rel=1e-4)


def test_the_inner_loops_compile_for_cuda_in_float32():
    model = Problem(**STEERED, vary=COMPLEX, goal=[sidelobes(beyond=9), NULL]).model
    grids, unknowns = Grids(model), lagrangian.coordinates(model, model.start)
    programme, terms = Programme(grids, model.start, [0, 1]), (np.ones((2, 2)),) * 4
    norms, z = programme.norms, programme.z
    fields = jax.tree.map(lambda f: np.ones(f.shape), jax.eval_shape(lambda z: norms(z), z))
    for function, *arguments in [
        (lagrangian._minimize, grids.cost(), unknowns, np.stack([z, z]), terms, 4),
        (multipliers._minimize, norms, programme.beam, z, fields, np.ones(2), (-1.0, 1.0), 4),
        (multipliers.least_squares, norms, z, z, 4),
    ]:
        code = lower_for_cuda(function, *arguments)
        assert "stablehlo.while" in code and "f64" not in code


def test_a_job_that_cannot_fit_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(base, "free_memory", lambda: 2**20)
    with pytest.raises(InputError, match=r"would need about .* GiB"):
        solve(Problem(array=PANEL, vary=AMPLITUDE, goal=[sidelobes(beyond=8)]))


def test_running_out_of_memory_keeps_the_best_design(monkeypatch):
    class Greedy(base.Solver):
        name = "greedy"

        def applies(self, model):
            return True

        def run(self, model, outcome, key, budget):
            yield outcome.advanced(0.5, np.array([0.4, 1, 1, 0.4]), 1)
            raise MemoryError

    monkeypatch.setattr("jaxarray.synthesis.solve.choice.SOLVERS", [Greedy, *SOLVERS])
    array = {"kind": "linear", "count": 4}
    result = solve(Problem(array=array, vary=AMPLITUDE, goal=[sidelobes(beyond=50)]))
    assert result.x.tolist() == [0.4, 1, 1, 0.4]
    assert "ran out of memory" in " ".join(result.warnings)


def test_a_condition_between_the_searched_ones_joins_once_it_decides_a_goal():
    null = {"figure": "level", "theta": [40, 42], "max": -60}
    scan = {"theta": [0, 20], "scan_steps": 5}
    model = Problem(array=PANEL, vary=AMPLITUDE, goal=[null], conditions=scan).model
    # This taper has a lobe that the null's range meets only at the second step of the scan.
    turns = model.layout.positions[:, 0] * (np.sin(np.deg2rad(41)) - np.sin(np.deg2rad(5)))
    exact, grids = evaluate(model, 0.5 + 0.4 * np.cos(2 * np.pi * turns)), Grids(model)
    grids.learn(exact)
    assert np.asarray(grids.cost().goal_values(exact.x)) == pytest.approx(exact.values, abs=0.01)
    assert [each.theta for each in grids.conditions] == [0, 10, 20, 5]


def test_the_dual_of_a_gain_counts_the_losses_of_the_elements():
    goals = [{"figure": "gain"}]
    model = Problem(array=PANEL, element={"kind": "3gpp"}, vary=AMPLITUDE, goal=goals).model
    programme = Programme(Grids(model), model.start, [0])
    ((root,),), z = programme.norms(programme.z), programme.z
    assert programme.transpose(0, np.ones((1, 1)), z) @ z == pytest.approx(root.item(), rel=1e-3)


def test_a_panel_too_large_for_cone_programmes_says_so_and_builds_no_matrix(monkeypatch):
    monkeypatch.setattr(cone.reduction, "power_matrix", None)
    ceiling = {"figure": "gain", "theta": [10, 90], "phi": [0, 360], "max": 5}
    array, goals = {**PANEL, "counts": [60, 60]}, [{"figure": "eirp"}, ceiling]
    model, solver = Problem(array=array, vary=AMPLITUDE, goal=goals).model, ceilings.Ceilings()
    assert solver.applies(model)
    start = base.Outcome(None, (Evaluation(model.start, None, None, [], 0.0, np.zeros(2)),))
    (outcome,) = solver.run(model, start, None, base.Budget.for_device())
    assert outcome.status == "running" and "too large" in outcome.notes[0]


def test_a_blend_of_dual_points_proves_at_least_what_each_does_and_nothing_false():
    model = Problem(array=PANEL, vary=AMPLITUDE, goal=[sidelobes(beyond=8)]).model
    optimum = cone.relaxation(model)
    programme = Programme(Grids(model), model.variables.encode(optimum.coefficients), [0])
    values, z = np.array([optimum.bound]), programme.z

    proof = dual._Proof(programme, values)
    list(proof.search(base.Outcome(None), base.Budget.for_device(0.05)))
    good, rng = proof.point[1], np.random.default_rng(0)
    noisy = [[good * rng.uniform(0.9, 1.1, good.shape[1])] for _ in range(4)]
    alone, blended = [dual._Proof(programme, values) for _ in noisy], dual._Proof(programme, values)
    for each, y in zip(alone, noisy, strict=True):
        each._consider(y, z)
        blended._consider(y, z)
    assert 0 < max(each.best for each in alone) < blended.best < 10 ** ((optimum.bound + 0.01) / 20)
    g, y = blended.point
    np.testing.assert_allclose(g, programme.transpose(0, y, z), atol=1e-9 * np.abs(g).max())
