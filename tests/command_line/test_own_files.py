"""Whole chains, from a user's files through a problem file and back to their solver."""

import json
from pathlib import Path

import numpy as np
import pytest
from formats.format_fixtures import index
from formats.test_nec_decks import DIPOLES, POSITIONS, run_nec

import jaxarray
from jaxarray.cli import main
from jaxarray.io.formats.nec import write_nec

EMBEDDED = """
[array]
kind = "file"
path = "index.txt"
frequency = 299_792_458
[element]
kind = "file"
path = "index.txt"
position_phase = true
[beam]
theta = 23
[vary]
amplitude = [0, 1]
phase = [-180, 180]
[[goal]]
figure = "directivity"
[[goal]]
figure = "level"
theta = -7
max = -20
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_weights_optimised_on_patterns_from_nec_do_the_same_in_nec():
    def fed_with(weights, **sweeps):
        write_nec("a.nec", POSITIONS, weights, series=50, **DIPOLES)
        return run_nec("a.nec", **sweeps)

    for port, voltages in enumerate(np.eye(3)):
        rows = fed_with(voltages)[0].view(float).reshape(-1, 4)
        np.savetxt(f"p_{port}.ffd", rows, header="0 180 19\n0 360 37", comments="")
    Path("index.txt").write_text(index(POSITIONS.tolist()))
    Path("p.toml").write_text(EMBEDDED)
    result = jaxarray.solve(jaxarray.load_problem("p.toml"))

    null, beam = fed_with(result.weights, theta=(-7, 30, 2), phi=(0, 0, 1))[1].ravel()
    assert [goal.value for goal in result.goals] == pytest.approx([beam, null - beam], abs=0.1)
    assert result.met and not result.before.met


def test_a_geocentric_station_is_selected_and_warned_of_until_it_is_flattened(capsys):
    # On the equator at longitude 0, east is y and north is z. A wavelength is 2 m.
    rows = [f"{'ABC'[i]},6378137,{i},{north}" for i in range(3) for north in range(2)]
    Path("s.csv").write_text("\n".join(["station,x_m,y_m,z_m", *rows]))
    command = ["analyze", "s.csv", "--json", "--frequency", "149896229"]
    command += ["--select", "station=A", "--select", "station=B"]
    assert main(command) == 0
    assert "set `flatten`" in capsys.readouterr().err

    assert main([*command, "--flatten"]) == 0
    printed = capsys.readouterr()
    square = 4 / (1 + np.sinc(np.sqrt(2)))  # only the diagonals' sin(kd)/kd is not 0
    assert json.loads(printed.out)["directivity_dbi"] == pytest.approx(10 * np.log10(square))
    assert not printed.err


def test_a_line_is_measured_across_its_beam_when_the_element_leans_along_the_fan():
    theta, phi = np.meshgrid(np.arange(0, 181, 10), np.arange(0, 360, 10))
    lean = jaxarray.physics.direction(theta, phi) @ jaxarray.physics.direction(15, 90)
    rows = np.column_stack([theta.ravel(), phi.ravel(), (1 + lean).ravel() ** 2])
    np.savetxt("e.txt", rows, header="theta_deg phi_deg gain_linear", comments="")
    tables = {"array": {"kind": "linear", "count": 8}, "element": {"kind": "file", "path": "e.txt"}}
    found = jaxarray.analyze(jaxarray.load_problem(tables))
    assert found.peak_theta_deg == pytest.approx(15, abs=0.1)
    assert found.fnbw_deg == pytest.approx(2 * np.rad2deg(np.arcsin(1 / 4)), abs=0.01)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze gone.csv", "gone.csv: no such file"),
        ("analyze a.S4P", "a.S4P: a pattern or a network holds no positions"),
        ("analyze long.json", "long.json: not valid JSON"),
        ("export a.csv --pattern ./a.csv", "./a.csv: is named twice"),
        ("run a.csv --out out", "a.csv: not valid TOML"),
        ("run ring37_sidelobes --out out --seed -1", "--seed: should be from 0"),
    ],
)
def test_a_bad_command_names_its_cause_once_and_writes_nothing(command, message, capsys):
    files = {"a.csv": "x_wl\n0\n0.5\n", "long.json": "9" * 5000}
    for name, text in files.items():
        Path(name).write_text(text)
    assert main(command.split()) == 2
    assert capsys.readouterr().err.startswith(f"error: {message}")
    assert {path.name: path.read_text() for path in Path().iterdir()} == files
