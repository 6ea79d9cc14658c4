"""Thinning and placing many elements, judged by a plain sum on a fine grid."""

import jax
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from jaxarray import Problem, solve
from jaxarray.synthesis.compilation import compile_cost
from jaxarray.synthesis.solvers import spacing
from jaxarray.synthesis.solvers.thinning import continuation, swaps

THINNED = {
    "array": {"kind": "triangular", "counts": [56, 64], "outline": {"radius": 13.5}},
    "beam": {"theta": 15, "phi": 0},
    "vary": {"active": 1201},
    "goal": [{"figure": "sidelobe_level", "beyond": 4}],
    "polish": {"effort": 0.2},
}
PLACED = {
    "array": {"kind": "rectangular", "counts": [20, 20], "spacing": 0.7},
    "vary": {"positions": "plane", "min_spacing": 0.5, "symmetry": "point"},
    "goal": [{"figure": "sidelobe_level", "beyond": 6}],
    "polish": {"effort": 0.2, "starts": 1},
}


def sidelobe_level(design, theta, beyond):
    (x, y, _), u = design.positions.T, np.linspace(-1, 1, 801)[:, None]
    field = (np.exp(2j * np.pi * u * x) * design.weights) @ np.exp(2j * np.pi * u * y).T
    w, beam = 1 - u**2 - u.T**2, np.deg2rad(theta)
    far = u * np.sin(beam) + np.sqrt(np.abs(w)) * np.cos(beam) < np.cos(np.deg2rad(beyond))
    return 20 * np.log10(np.abs(field[far & (w > 0)]).max() / np.abs(design.weights).sum())


@pytest.mark.slow
def test_a_steered_triangular_lattice_is_thinned_far_below_chance():
    result = solve(Problem(**THINNED))
    assert next(method.name for method in result.methods) == "continuation"
    assert np.count_nonzero(result.design.weights) == 1201
    # At random, the mean level would be -33.4 dB and the highest lobe some 10 dB above it.
    assert sidelobe_level(result.design, 15, 4) < -30


@pytest.mark.slow
def test_positions_keep_their_spacing_outline_and_symmetry():
    result = solve(Problem(**PLACED))
    positions = result.design.positions
    assert pdist(positions).min() >= 0.5
    assert np.abs(positions).max() <= 6.65 + 1e-9
    assert np.allclose(positions, -positions[::-1])
    assert sidelobe_level(result.design, 0, 6) < -27


@pytest.mark.parametrize("name", ["continuation", "swaps", "spacing"])
def test_each_inner_loop_compiles_for_cuda_without_float64(name):
    model = Problem(**PLACED if name == "spacing" else THINNED).model
    x, cost = model.start, compile_cost(model)
    function, *arguments = {
        "continuation": lambda: (continuation.next_stage, continuation.first_stage(x), 0.5, 9),
        "swaps": lambda: (swaps.swap_walk, x, jax.random.key(0), 9, 32.0),
        "spacing": lambda: (spacing._descend, x, *spacing._near(model, x), np.ones(3), 9),
    }[name]()
    exported = jax.export.export(jax.jit(function), platforms=["cuda"])(cost, *arguments)
    assert "f64" not in exported.mlir_module()


@pytest.mark.slow
def test_rounding_in_stages_beats_rounding_at_once_and_holds_a_null():
    null = {"figure": "level", "theta": [40, 45], "phi": [175, 185], "max": -45}
    tables = {
        "array": {"kind": "rectangular", "counts": [20, 20]},
        "beam": {"theta": 15, "phi": 0},
        "goal": [{"figure": "sidelobe_level", "beyond": 9}, null],
        "polish": {"effort": 0.2},
    }
    steps = {"amplitude": [0.1, 1], "attenuator_step": 2, "phase_bits": 4}
    result = solve(Problem(**tables, vary=steps))
    assert result.met and result.methods[0].name == "rounding in stages"
    for settings in (np.angle(result.weights) * 8 / np.pi, 10 * np.log10(np.abs(result.weights))):
        np.testing.assert_allclose(settings, settings.round(), atol=1e-9)
    ideal = solve(Problem(**tables, vary={"amplitude": [0.1, 1], "phase": [-180, 180]}))
    at_once = result.problem.design(ideal.x)
    assert sidelobe_level(result.design, 15, 9) < sidelobe_level(at_once, 15, 9) - 2
