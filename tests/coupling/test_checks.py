"""Geometries that the wire models refuse."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxarray.errors import InputError
from jaxarray.physics.coupling import check_wires, clearance, make_wires

APART = [[0, 0, 1], [0.5, 0, 1], [1, 0, 1]]


@pytest.mark.parametrize(
    ("positions", "options", "message"),
    [
        ([[0, 0, 0], [1, 0, 0], [1.0015, 0, 0.2]], {}, "elements 1 and 2 touch"),
        ([[0, 0, 0], [1, 0, 0], [0, 0, 0.5]], {}, "elements 0 and 2 touch"),
        (APART, {"axis": (1, 0, 0)}, "0 and 1; 1 and 2 touch"),
        ([[0, 0, 1], [1, 0, 0.2], [2, 0, 1]], {"ground": True}, "element 1: .* ground"),
        (np.eye(3), {"ground": True, "axis": (1, 0, 0)}, "elements 0, 1: .* ground"),
        (APART, {"ground": True, "axis": (1, 0, 1)}, "vertical or horizontal"),
        (APART, {"radii": [0.001, 0.001, 0.03]}, "element 2: too thick"),
        (APART, {"radii": 0.01, "basis_count": 41}, "too thick for 41"),
        (APART, {"lengths": 2, "basis_count": 3}, "too long for 3"),
        (APART, {"basis_count": 20}, "odd"),
        (APART, {"lengths": [0.5, 0, np.nan]}, "elements 1, 2: the length"),
        (APART, {"radii": -1}, "the radius must be positive"),
        (APART, {"lengths": [0.5, 0.5]}, "2 values for 3 elements"),
        (APART, {"series": [0, -5, 0]}, "element 1: .* negative resistance"),
        (APART, {"reference": 0}, "reference impedance"),
        (APART, {"driven": False}, "drive at least one"),
        (APART, {"axis": (0, 0, 0)}, "axis"),
        ([[0, 0, 0], [1, 0, 0], [np.inf, 0, 0]], {}, "element 2: the position"),
        (APART[:2], {}, "3 values for 2 elements"),
    ],
)
def test_bad_wires_are_named(positions, options, message):
    with pytest.raises(InputError, match=message):
        check_wires(positions, make_wires(3, **options), "mom")


def test_only_emf_refuses_a_full_wave_dipole():
    wires = make_wires(3, [0.5, 1.0, 0.02], 1e-4)
    check_wires(APART, wires, "mom")
    with pytest.raises(InputError, match=r"element 1: .* no current at the feed"):
        check_wires(APART, wires, "emf")
    with pytest.raises(InputError, match="elements 0, 1: "):
        check_wires(APART, wires, "emf", frequency=2.0)


@pytest.mark.parametrize("flag", ["identical", "abreast"])
def test_false_promises_are_refused(cases, flag):
    positions, wires, *_ = cases["staggered"]
    with pytest.raises(InputError, match=flag):
        check_wires(positions, dataclasses.replace(wires, **{flag: True}), "mom")


def test_clearance_is_the_least_gap():
    wires, grounded = make_wires(2, 0.5, 0.01), make_wires(2, 0.5, 0.01, ground=True)
    beside, above = np.array([[0, 0, 0.3], [0.3, 0.4, 0.4]]), np.array([[0, 0, 0], [0, 0, 0.6]])
    assert clearance(beside, wires) == pytest.approx(0.48)
    assert clearance(above, wires) == pytest.approx(0.09)
    assert clearance(beside, grounded) == pytest.approx(0.045)
    slope = jax.jit(jax.grad(clearance))(above, wires)
    np.testing.assert_allclose(slope, [[0, 0, -1], [0, 0, 1]])
