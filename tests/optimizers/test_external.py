import sys
import time
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import optimizers

pytestmark = pytest.mark.usefixtures("quick_compiles")

BOUNDS = np.full(3, -1.0), np.full(3, 2.0)
OPTIONS = {"key": np.zeros(2, np.uint32), "iterations": 4}
SUM_OF_SQUARES = """
import sys
total = sum(float(line) ** 2 for line in open(sys.argv[1]))
open(sys.argv[2], "w").write(repr(total))
"""


def python(code, *arguments, timeout=60):
    command = [sys.executable, "-I", "-S", "-c", code, *arguments]
    return optimizers.command_cost(command, timeout=timeout)


def test_an_outside_program_follows_the_compiled_search():
    algorithm, seen = optimizers.pso(5), []
    found = optimizers.minimize_external(
        python(SUM_OF_SQUARES), BOUNDS, algorithm, **OPTIONS, workers=2, callback=seen.append
    )
    compiled = optimizers.minimize(lambda x: jnp.sum(x**2), BOUNDS, algorithm, **OPTIONS)
    np.testing.assert_allclose(found.history, compiled.history, rtol=1e-4)
    np.testing.assert_allclose(found.x, compiled.x, atol=1e-5)
    assert [int(run.iteration) for run in seen] == [1, 2, 3, 4]


def test_the_host_loop_stops_early_and_counts_its_calls():
    values = iter([np.nan, -np.inf, 3, 4, 5, 2, 1, 0.5, 6, 7])
    found = optimizers.minimize_external(
        lambda x: next(values), BOUNDS, optimizers.pso(5), **OPTIONS, target=1
    )
    np.testing.assert_array_equal(found.history, [3, 0.5, 0.5, 0.5])
    assert found.evaluations == 10


def test_placeholders_are_filled_and_no_shell_reads_the_arguments():
    code = "import sys; assert sys.argv[3] == '$HOME *'" + SUM_OF_SQUARES
    assert python(code, "{design}", "{cost}", "$HOME *")(np.array([0.1, 2.0])) == 0.1**2 + 4


@pytest.mark.parametrize(
    "code",
    [
        "pass",
        SUM_OF_SQUARES + "sys.exit(1)",
        "import sys; open(sys.argv[2], 'w').write('diverged')",
        "import sys; open(sys.argv[2], 'w').write('-inf')",
    ],
    ids=["no file", "exit status", "not a number", "not finite"],
)
def test_a_failure_is_the_worst_cost(code):
    assert python(code)(np.ones(2)) == np.inf


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_time_limit_also_ends_the_programs_children(tmp_path):
    code = """
import os, sys, time
if child := os.fork():
    open(sys.argv[1], "w").write(str(child))
time.sleep(60)
"""
    assert python(code, tmp_path / "child", timeout=1)(np.ones(2)) == np.inf
    status = Path("/proc", (tmp_path / "child").read_text(), "status")
    for _ in range(200):
        try:
            if "zombie" in status.read_text():
                return
        except OSError:
            return
        time.sleep(0.05)
    pytest.fail("the child is still running")


@pytest.mark.parametrize("command", ["solver --fast", [], ["./no-such-solver"]])
def test_a_bad_command_is_refused_at_once(command):
    with pytest.raises(ValueError, match="command"):
        optimizers.command_cost(command, timeout=1)
