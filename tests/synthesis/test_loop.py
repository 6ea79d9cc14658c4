"""The one loop over solvers: what it reports, how it stops, and how it resumes."""

import json
import pkgutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from plain import AMPLITUDE, line, sidelobes

import jaxarray
import optimizers
from jaxarray import InputError, Problem, cli, solve
from jaxarray.cli.summary import summarize
from jaxarray.io.checkpoints import Checkpoints
from jaxarray.spec.figures import FIGURES
from jaxarray.synthesis.figures.feeds import TaperEfficiency

TABLES = {"array": line(8), "vary": AMPLITUDE, "goal": [sidelobes(), {"figure": "fnbw", "max": 45}]}


def names(result):
    return [method.name for method in result.methods]


def test_a_result_says_what_ran(tmp_path):
    convex = solve(Problem(array=line(8), vary=AMPLITUDE, goal=[sidelobes(beyond=25)]))
    assert names(convex) == ["cone programme"]
    result = solve(
        Problem(**TABLES, search={"population": 8, "iterations": 5}, polish={"starts": 6})
    )
    assert names(result) == ["population search", "multistart", "refinement", "convex relaxation"]
    assert result.methods[0].evaluations == result.evaluations == 40
    assert all(method.evaluations > 0 and method.seconds > 0 for method in result.methods)
    assert "Methods: population search (" in summarize(result)


def test_the_polish_resumes_to_the_same_design_without_repeating_work(tmp_path, monkeypatch):
    problem, calls, polish = Problem(**TABLES, polish={"starts": 6}), [], optimizers.polish_each
    monkeypatch.setattr(
        optimizers, "polish_each", lambda *a, **k: calls.append(0) or polish(*a, **k)
    )
    whole, needed = solve(problem), len(calls)

    def impatient(stage, done, total):
        if done > 40:
            raise KeyboardInterrupt

    with pytest.raises(jaxarray.Interrupted):
        solve(problem, monitor=Checkpoints(tmp_path, problem, 0, False, impatient))
    assert needed < len(calls) < 2 * needed and (tmp_path / "polish.npz").exists()
    with pytest.raises(InputError, match=r"polish\.npz: .* different seed"):
        Checkpoints(tmp_path, problem, 1, True)
    resumed = solve(problem, monitor=Checkpoints(tmp_path, problem, 0, True))
    assert resumed.x.tolist() == whole.x.tolist() and len(calls) == 2 * needed
    assert not (tmp_path / "polish.npz").exists()


def test_a_time_limit_stops_the_polish_with_a_design_and_says_so():
    tables = TABLES | {"goal": [sidelobes()], "polish": {"starts": 6, "time_limit": 1e-9}}
    result = solve(Problem(**tables))
    assert names(result) == ["multistart"] and not result.interrupted
    assert result.cost < result.before.goals[0].value - 3
    assert "time_limit stopped the multistart" in " ".join(result.warnings)


def test_effort_scales_the_work():
    less, more = (solve(Problem(**TABLES, polish={"effort": e})).methods[0] for e in (0.02, 0.05))
    assert more.evaluations > 1.5 * less.evaluations


def test_sigterm_writes_the_best_design(tmp_path):
    (tmp_path / "p.toml").write_text(
        "array = { kind = 'linear', count = 8 }\nvary = { amplitude = [0, 1] }\n"
        "goal = [{ figure = 'sidelobe_level' }]\n"
        "search = { population = 8, iterations = 1000000, checkpoint_every = 20 }"
    )
    command = [sys.executable, "-m", "jaxarray", "run", "p.toml", "--out", ".", "--no-cache"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        while not (tmp_path / "checkpoint.npz").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
        for _ in range(4):  # a process and its group may each be sent one
            process.send_signal(signal.SIGTERM)
            time.sleep(0.15)
        assert process.wait(120) == 130
    record = json.loads((tmp_path / "result.json").read_text())
    assert record["interrupted"] and np.isfinite(record["cost"])
    assert record["methods"][0]["name"] == "population search"


def test_an_added_figure_has_its_keys_checked(monkeypatch):
    monkeypatch.setitem(FIGURES, "evenness", TaperEfficiency)
    with pytest.raises(InputError, match=r"\[\[goal\]\] 2: unknown key `mn`; did you mean `min`"):
        Problem(array=line(4), goal=[sidelobes(), {"figure": "evenness", "mn": 0.5}])
    problem = Problem(array=line(4), goal=[{"figure": "evenness", "min": 0.5}])
    assert jaxarray.analyze(jaxarray.load_problem(problem.source)).goals[0].value == 1


@pytest.mark.parametrize(
    ("place", "status"),
    [("jaxarray.synthesis.solve.conclude", 130), ("jaxarray.io.results.write_design", 0)],
)
def test_a_stop_after_the_solvers_have_ended_loses_nothing(place, status, tmp_path, monkeypatch):
    usual = pkgutil.resolve_name(place)

    def stopped(*_):
        monkeypatch.setattr(place, usual)
        raise KeyboardInterrupt

    monkeypatch.setattr(place, stopped)
    assert cli.main(["run", "ring37_sidelobes", "--out", str(tmp_path)]) == status
    assert json.loads((tmp_path / "result.json").read_text())["goals"][0]["value"] < -29.1
