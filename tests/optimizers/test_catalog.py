import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import optimizers
from optimizers import catalog

MANUAL = Path(__file__).parents[2] / "docs" / "optimizers.md"
IMPORTS = """
import sys, optimizers.catalog
assert not {"jax", "numpy"} & set(sys.modules)
import jax
before = dict(jax.config.values)
from optimizers import *
pso(8)
assert all(jax.config.values[name] == value for name, value in before.items())
jax.config.update("jax_num_cpu_devices", 3)  # Refused once a backend has started.
"""


def test_importing_is_lazy_and_leaves_jax_alone():
    subprocess.run([sys.executable, "-c", IMPORTS], check=True, timeout=120)


@pytest.mark.parametrize("name", catalog.SETTINGS)
def test_the_table_and_the_manual_list_the_factorys_settings(name):
    parameters = tuple(inspect.signature(catalog._factory(name)).parameters)
    assert parameters == ("population_size", *catalog.SETTINGS[name])
    assert all(f"`{setting}" in MANUAL.read_text() for setting in parameters)


@pytest.mark.parametrize("name", catalog.SETTINGS)
@pytest.mark.parametrize("value", [-1, float("nan"), "fast", [1, 2, 3]])
def test_every_bad_setting_is_named(name, value):
    for setting in catalog.SETTINGS[name]:
        with pytest.raises(ValueError, match=setting):
            catalog.create(name, 16, **{setting: value})


def test_lists_stand_for_pairs():
    assert catalog.create("pso", 8, inertia=[1, 0.5]) == optimizers.pso(8, inertia=(1.0, 0.5))


def test_mistakes_get_a_hint():
    with pytest.raises(ValueError, match="did you mean 'firefly'"):
        catalog.create("firefli", 8)
    with pytest.raises(ValueError, match="did you mean 'inertia'"):
        catalog.create("pso", 8, inertial=1)
    with pytest.raises(ValueError, match="population_size"):
        catalog.create("pso", 0)


def test_evosax_strategies_by_class_or_name():
    algorithms = pytest.importorskip("evosax.algorithms")
    assert optimizers.from_evosax(algorithms.CMA_ES, 8) == optimizers.from_evosax("CMA_ES", 8)
    with pytest.raises(ValueError, match="CMA_ES"):
        optimizers.from_evosax("CMA", 8)
    with pytest.raises(ValueError, match="sigma"):
        optimizers.from_evosax("CMA_ES", 8, sigma=1.0)


def test_missing_evosax_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "evosax", None)
    with pytest.raises(ImportError, match=r"jaxarray\[evosax\]"):
        catalog.create("cmaes", 8)
