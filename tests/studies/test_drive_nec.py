import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "drive_nec.py"


def test_nec_is_driven_through_files():
    nec = pytest.importorskip("nec", exc_type=ImportError)
    arguments = ["--elements", "3", "--probes", "4", "--steps", "2"]
    text = subprocess.check_output([sys.executable, SCRIPT, *arguments], text=True)
    costs = [float(cost) for cost in re.findall(r"cost (\S+)", text)]
    assert len(costs) == 2 and costs[-1] < costs[0]

    amplitude, phase = (
        np.array(re.search(f"{name}: (.*)", text)[1].split(), float)
        for name in ("amplitude", "phase_deg")
    )
    positions = np.array([[2, 0, 0], [-1, 3**0.5, 0], [-1, -(3**0.5), 0]]) * 3 / (8 * np.pi)
    voltages = amplitude * np.exp(1j * np.deg2rad(phase))
    (gain,) = 10 ** (nec.solve(positions, voltages, phi=np.arange(360)).gain_dbi / 10)
    assert -costs[-1] == pytest.approx(20 * gain[180] - gain[60] - gain[270], rel=0.02)
