"""Real processes, stopped by real signals, then resumed in this one."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import jaxarray
from jaxarray.io.checkpoints import Checkpoints

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

PROBLEM = """
array = { kind = "linear", count = 8, spacing = 0.5 }
vary.amplitude = [0.1, 1]
goal = [{ figure = "sidelobe_level", beyond = 20 }]
polish.method = "none"
"""
STUDY = PROBLEM + "search = { population = 8, iterations = 12 }\nstudy = { runs = 29, batch = 3 }"
RUN = PROBLEM + "search = { population = 8, iterations = 20000, checkpoint_every = 100 }"

# A shell's background jobs ignore Ctrl-C, and their children inherit that.
LAUNCH = """
import resource, signal, sys
from jaxarray.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
if room := int(sys.argv[1]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interruptions")
    (folder / "study.toml").write_text(STUDY)
    (folder / "run.toml").write_text(RUN)
    return folder


def stop(command, folder, out, *, by=None, ready=None, room=0):
    """Run a command with --resume, and signal it once `ready`. `room` caps the size of files."""
    arguments = [command, folder / f"{command}.toml", "--out", out, "--resume"]
    with subprocess.Popen(
        [sys.executable, "-c", LAUNCH, str(room), *arguments],
        env=os.environ | {"XDG_CACHE_HOME": str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            while by and process.poll() is None and not ready():
                time.sleep(0.002)
            if by:
                process.send_signal(by)
            message = process.communicate(timeout=300)[1]
        finally:
            process.kill()
    return process.returncode, message


def test_a_study_survives_a_kill_a_full_disk_and_ctrl_c(folder, no_pictures):
    out, whole = folder / "broken", folder / "whole"

    def count():
        return len(list(out.glob("runs/*.json")))

    status, _ = stop("study", folder, out, by=signal.SIGKILL, ready=lambda: count() >= 4)
    kept = count()
    assert status == -signal.SIGKILL and 4 <= kept < 29

    status, message = stop("study", folder, out, room=500)
    assert status == 2 and "cannot be written" in message and count() == kept

    status, _ = stop("study", folder, out, by=signal.SIGINT, ready=lambda: count() >= kept + 2)
    rows = len((out / "runs.csv").read_text().splitlines()) - 1
    assert status == 130 and kept < rows <= count() < 29
    assert f"Interrupted after {rows} of 29" in (out / "report.html").read_text()

    resumed = jaxarray.run_study(folder / "study.toml", out, resume=True)
    assert resumed == jaxarray.run_study(folder / "study.toml", whole)
    for name in ("runs.csv", "summary.csv"):
        assert (out / name).read_bytes() == (whole / name).read_bytes()


def test_a_run_survives_a_kill_a_full_disk_and_ctrl_c(folder):
    out = folder / "run"
    checkpoint = out / "checkpoint.npz"
    status, _ = stop("run", folder, out, by=signal.SIGKILL, ready=checkpoint.exists)
    assert status == -signal.SIGKILL
    saved = checkpoint.read_bytes()

    status, message = stop("run", folder, out, room=500)
    assert status == 2 and "cannot be written" in message and checkpoint.read_bytes() == saved

    status, _ = stop(
        "run", folder, out, by=signal.SIGINT, ready=lambda: checkpoint.read_bytes() != saved
    )
    so_far = json.loads((out / "result.json").read_text())
    assert status == 130 and so_far["interrupted"] and 100 < len(so_far["history"]) < 20000
    assert so_far["goals"][0]["value"] < so_far["before"]["goals"][0]["value"]

    problem = jaxarray.load_problem(folder / "run.toml")
    reached = []
    monitor = Checkpoints(out, problem, 0, True, lambda stage, done, total: reached.append(done))
    resumed, whole = jaxarray.solve(problem, monitor=monitor), jaxarray.solve(problem)
    assert reached[0] > len(so_far["history"])
    assert resumed.x.tolist() == whole.x.tolist()
    assert resumed.history.tolist() == whole.history.tolist()


def test_a_damaged_or_foreign_checkpoint_is_refused_by_name(tables, tmp_path):
    tables["search"]["checkpoint_every"] = 6
    problem, path = jaxarray.Problem(**tables), tmp_path / "checkpoint.npz"
    jaxarray.solve(problem, monitor=Checkpoints(tmp_path, problem, 5, False))
    sound, other = path.read_bytes(), jaxarray.Problem(**tables, beam={"theta": 1})
    for data, which, seed, reason in [
        (sound, other, 5, "different problem"),
        (sound, problem, 6, "different seed"),
        (sound[:-40], problem, 5, "damaged"),
        (sound[:200] + bytes(400) + sound[600:], problem, 5, "damaged"),
    ]:
        path.write_bytes(data)
        with pytest.raises(jaxarray.InputError, match=f"checkpoint.npz: .*{reason}"):
            Checkpoints(tmp_path, which, seed, True)
