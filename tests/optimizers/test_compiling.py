"""Compiler options reach only an outermost call, and unknown ones are left out."""

import jax
import jax.numpy as jnp
import numpy as np

from optimizers import compiling


def test_it_nests_in_every_transformation():
    cube = compiling.quick_jit(lambda x: x**3)
    assert cube(2.0) == 8 and jax.jit(cube)(2.0) == 8 and jax.grad(cube)(2.0) == 12
    assert jax.jit(lambda x: x + cube(2.0))(1.0) == 9  # traced, though its argument is not
    np.testing.assert_array_equal(jax.vmap(cube)(jnp.arange(3.0)), [0, 1, 8])


def test_an_option_that_xla_does_not_know_is_left_out(monkeypatch):
    known = {"xla_cpu_enable_fast_math": False}
    monkeypatch.setattr(compiling, "_OPTIONS", {"xla_no_such_option": True} | known)
    assert compiling._known_options.__wrapped__() == known
