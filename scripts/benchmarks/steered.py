"""Ever larger steered panels with a null, against cvxpy with Clarabel, until that is too slow."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.panels import cold_run
from benchmarks.tables import Row, duration

SIDES = range(18, 33)  # cvxpy takes about half as long again for each
PATIENCE = 600  # seconds
PEER = str(Path(__file__).with_name("steered_by_cvxpy.py"))
PROBLEM = """
array = {{ kind = "rectangular", counts = {side} }}
element = {{ kind = "cosine" }}
beam = {{ theta = 30, phi = 20 }}
vary = {{ amplitude = [0, 1], phase = [-180, 180] }}
goal = [
    {{ figure = "sidelobe_level", beyond = {beyond} }},
    {{ figure = "level", theta = [40, 50], phi = [170, 190], max = -60 }},
]
"""


def run() -> Iterator[Row]:
    for side in SIDES:
        beyond = 6 * 32 / side  # as in panel32_steered_null
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "panel.toml")
            path.write_text(PROBLEM.format(side=side, beyond=beyond))
            record, ours, _ = cold_run(str(path))
        goal, began = record["goals"][0], time.perf_counter()
        row = {"Panel": f"{side} x {side}", "Ours": f"{goal['value']:.2f} dB in {duration(ours)}"}
        try:
            command = [sys.executable, PEER, str(side), str(beyond)]
            level = json.loads(subprocess.check_output(command, timeout=PATIENCE))
        except subprocess.TimeoutExpired:
            yield row | {"cvxpy": f"over {PATIENCE} s", "Ratio": f"over {PATIENCE / ours:.0f}x"}
            return
        theirs = time.perf_counter() - began
        np.testing.assert_allclose(level, goal["value"], atol=0.5)
        yield row | {
            "cvxpy": f"{level:.2f} dB in {duration(theirs)}",
            "Ratio": f"{theirs / ours:.0f}x",
        }
