import subprocess
import sys

import pytest

from jaxarray import InputError
from jaxarray.io.problems import examples
from jaxarray.studies.runner import read_plan


def specs(tables, **study):
    return [each.spec for each in read_plan(tables, study).configurations]


def test_a_sweep_is_the_product_of_dotted_and_nested_keys(tables):
    sweep = {"beam": {"theta": [0, 10]}, "goal.1.beyond": [20, 25], "vary.amplitude.1": [0.3]}
    found = [(s.beam.theta, s.goal[0].beyond, s.vary.amplitude) for s in specs(tables, sweep=sweep)]
    assert found == [(t, b, (0.3, 1)) for t in (0, 10) for b in (20, 25)]


def test_a_swept_table_is_set_before_the_keys_in_it(tables):
    arrays = [{"kind": "linear", "count": 4, "spacing": 0.7}]
    found = specs(tables, sweep={"array.count": [5, 6], "array": arrays})
    assert [(each.array.count, each.array.spacing) for each in found] == [(5, 0.7), (6, 0.7)]


def test_swept_paths_start_at_the_problem_file(tmp_path):
    (tmp_path / "p.toml").write_text(
        'array = { kind = "file", path = "a.csv" }\nvary.amplitude = [0, 1]\n'
        'goal = [{ figure = "directivity" }]\n[study.sweep]\narray.path = ["b.csv"]\n'
        'element = [{ kind = "file", path = "e.ffd" }]'
    )
    (spec,) = specs(tmp_path / "p.toml")
    assert str(spec.array.path) == str(tmp_path / "b.csv")
    assert str(spec.element.path[0]) == str(tmp_path / "e.ffd")


def test_settings_go_to_the_algorithm_that_they_belong_to(tables):
    tables["search"] |= {"algorithm": "firefly", "neighbors": 3}
    found = specs(
        tables,
        algorithms=["pso", "firefly", "ga"],
        settings={"ga": {"blend": 0.2, "crossover": 0.1}},
        sweep={"search.crossover": [0.7]},
    )
    assert [each.search.settings for each in found] == [
        {},
        {"neighbors": 3},
        {"blend": 0.2, "crossover": 0.7},
    ]
    assert {(each.search.population, each.search.iterations) for each in found} == {(8, 12)}


def test_polish_starts_from_the_search_alone_when_algorithms_are_compared(tables):
    assert specs(tables)[0].polish.starts is None
    assert specs(tables, algorithms=["pso", "ga"])[0].polish.starts == 1
    tables["polish"] = {"starts": 4, "method": "adam"}
    found = specs(tables, algorithms=["pso"], polish=[False, True])
    assert [(each.polish.method, each.polish.starts) for each in found] == [
        ("none", 4),
        ("adam", 4),
    ]


def test_the_default_solve_searches_only_beside_unpolished_runs(tables):
    del tables["search"], tables["polish"]
    assert [each.search.requested for each in specs(tables)] == [False]
    assert [each.search.algorithm for each in specs(tables, polish=[True, False])] == ["pso"] * 2


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"sweep": {"beam.theat": [1]}}, "beam.theat = 1.*did you mean `theta`"),
        ({"sweep": {"beam.theta": [0, 500]}}, "beam.theta = 500"),
        ({"sweep": {"beam.theta": 5}}, "needs a list"),
        ({"sweep": {"beam.theta": []}}, "needs a list"),
        ({"sweep": {"beam.theta": [1, 1]}}, "twice"),
        ({"sweep": {"beam.theta": [1], "beam": {"theta": [2]}}}, "twice"),
        ({"sweep": {"goal.0.max": [1]}}, "from 1 to 1"),
        ({"sweep": {"goal.max": [1]}}, "from 1 to 1"),
        ({"sweep": {"array.count.x": [1]}}, "single value"),
        ({"sweep": {"array.radii.1": [1]}}, "no list `array.radii`"),
        ({"sweep": {"search": [3]}}, "should be a table"),
        ({"sweep": {"search.algorithm": [["ga"]]}}, "algorithm"),
        ({"sweep": {"study.runs": [1]}}, "cannot be swept"),
        ({"sweep": {"vary": [{}]}}, "nothing varies"),
        ({"sweep": {"search.seed": [2**32 - 2]}}, "seed"),
        ({"sweep": {"search.algorithm": ["ga"]}, "algorithms": ["pso"]}, "not both"),
        ({"sweep": {f"key{n}": list(range(100)) for n in range(20)}}, "over the limit"),
        ({"runs": 100_001}, "over the limit"),
        ({"algorithms": ["ga", "ga"]}, "twice"),
        ({"polish": []}, "polish"),
        ({"settings": {"ga": {"blend": 0.1}}}, "`ga` is not run"),
        ({"algorithms": ["ga"], "settings": {"ga": {"blent": 0.1}}}, "did you mean `blend`"),
    ],
)
def test_refusals(tables, study, message):
    with pytest.raises(InputError, match=message):
        read_plan(tables, study)


def test_the_command_refuses_before_importing_jax(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(examples()["ring37_front"].read_text().replace("goal.2", "goal.3"))
    code = "import sys, jaxarray.cli as c; s = c.main(); sys.exit(9 if 'jax' in sys.modules else s)"
    done = subprocess.run(
        [sys.executable, "-c", code, "study", path, "--out", tmp_path / "out"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {path}: [study] sweep") and done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()
