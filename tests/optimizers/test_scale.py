"""Memory, many variables and several devices."""

import os
import subprocess
import sys
import textwrap

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import optimizers
from optimizers import catalog, memory

pytestmark = pytest.mark.usefixtures("quick_compiles")

KEY = np.zeros(2, np.uint32)
BOUNDS = np.zeros(331), np.ones(331)


class Wide:
    """A cost with 4,096 intermediate values for each design."""

    block_size = 64

    def __call__(self, x):
        return jnp.max(x @ jnp.cos(jnp.arange(331.0)[:, None] * jnp.arange(4096.0)))


@pytest.mark.parametrize(("name", "size"), [("pso", 131_072), ("cfo", 32_768)])
def test_the_estimate_covers_what_the_compiled_loop_allocates(name, size, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda devices: np.inf)
    algorithm, cost = catalog.create(name, size), Wide()
    options = {"key": KEY, "iterations": 5, "periodic": np.arange(331) < 9}
    run = jax.eval_shape(lambda: optimizers.start(cost, BOUNDS, algorithm, **options))
    loop = jax.jit(lambda run: optimizers.advance(cost, run, 5)).lower(run).compile()
    use = loop.memory_analysis()
    used = use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes
    assert used < optimizers.memory_estimate(algorithm, 331) < min(3 * used, 2 * 2**30)


@pytest.mark.parametrize("name", ["pso", "cfo", "firefly", "spiral", "aco", "ga", "iwo"])
def test_progress_among_331_variables(name):
    center = np.random.default_rng(0).uniform(0.1, 0.9, 331)

    def cost(x):
        return jnp.sum((x - center) ** 2)

    found = optimizers.minimize(cost, BOUNDS, catalog.create(name, 48), key=KEY, iterations=200)
    history = np.asarray(found.history)
    assert history[-1] < history[0] / 3


def test_a_job_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match=r"about [\d.]+ GiB.*lower population_size") as caught:
        optimizers.minimize(jnp.sum, BOUNDS, optimizers.pso(2**30), key=KEY, iterations=1)
    assert caught.type is optimizers.MemoryLimitError


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_address_space_limit_counts(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda kind: (2**20, 2**20))
    with pytest.raises(optimizers.MemoryLimitError):
        optimizers.start(jnp.sum, BOUNDS, optimizers.pso(4096), key=KEY, iterations=1)


@pytest.mark.parametrize(
    ("line", "root", "limit", "used"),
    [
        ("0::/a/b", ".", "memory.max", "anon"),
        ("4:memory:/a/b", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_limit_of_a_parent_control_group_counts(tmp_path, line, root, limit, used):
    (tmp_path / "membership").write_text(line)
    (tmp_path / root / "a/b").mkdir(parents=True)
    (tmp_path / root / "a/b" / limit).write_text("max\n")
    (tmp_path / root / "a" / limit).write_text("1000\n")
    (tmp_path / root / "a/memory.stat").write_text(f"file 500\n{used} 300\n")
    assert list(memory._cgroup_room(tmp_path / "membership", tmp_path)) == [700]


SHARDED = """
    import jax, jax.numpy as jnp, numpy as np, optimizers

    def cost(x):
        return jnp.sum((x - 0.3) ** 2)

    bounds, key, one = (np.zeros(5), 1.0), jax.random.key(0), jax.devices()[:1]
    for algorithm in optimizers.pso(32), optimizers.firefly(32):
        run = optimizers.start(cost, bounds, algorithm, key=key, iterations=8)
        run = optimizers.advance(cost, run, 8)
        assert [s.data.shape for s in run.state.points.addressable_shards] == [(8, 5)] * 4
        alone = optimizers.minimize(cost, bounds, algorithm, key=key, iterations=8, devices=one)
        assert len(alone.x.devices()) == 1
        np.testing.assert_allclose(run.history, alone.history, rtol=1e-3)

    options = {"keys": jax.random.split(key, 7), "iterations": 8}
    many = optimizers.minimize_many(cost, bounds, optimizers.pso(8), **options)
    alone = optimizers.minimize_many(cost, bounds, optimizers.pso(8), **options, devices=one)
    assert len(many.x.devices()) == 4
    np.testing.assert_allclose(many.history, alone.history, rtol=1e-3)
    np.testing.assert_allclose(optimizers.polish_each(cost, many.x, bounds).x, 0.3, atol=1e-4)
"""


def test_four_devices_agree_with_one():
    settings = {
        "JAX_PLATFORMS": "cpu",
        "JAX_NUM_CPU_DEVICES": "4",
        "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",
    }
    command = [sys.executable, "-c", textwrap.dedent(SHARDED)]
    subprocess.run(command, env=os.environ | settings, check=True, timeout=300)
