"""Solve shipped problems for several seeds, and print the tables of docs/results.md.

    python scripts/records.py [--seeds 10] [NAME ...]

Seed 0 runs through the command line in a new process with no compile cache, which gives the cold
time. The other seeds run in this process.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jaxarray

# The value of the first goal that each problem is to reach.
TARGETS = {
    "ring37_sidelobes": -29.10,
    "ring37_tradeoff": -23.15,
    "hex331_taper": -44.5,
    "uca18_nulls": 14.07,
    "linear200_thinned": -23.3,
    "hex331_thinned": -26.3,
    "tummala_thinned": -34.0,
    "tummala_thinned_taper": -37.5,
    "ring10_positions": -25.1,
    "linear17_positions": -19.85,
}


def cold_run(name: str) -> tuple[dict, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "jaxarray", "run", name, "--out", folder, "--no-cache"]
        began = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=False)
        seconds = time.perf_counter() - began
        return json.loads(Path(folder, "result.json").read_text()), seconds


def row(name: str, seeds: int) -> str:
    record, seconds = cold_run(name)
    goal, problem = record["goals"][0], jaxarray.load_problem(name)
    others = [jaxarray.solve(problem, seed=seed) for seed in range(1, seeds)]
    runs = [(goal["value"], record["met"]), *((each.goals[0].value, each.met) for each in others)]
    values = [value for value, _ in runs]
    spread = f"{statistics.median(values):.2f}"
    if max(values) - min(values) >= 0.005:
        spread += f" ({min(values):.2f} to {max(values):.2f})"
    sign, target = -1 if goal["unit"] == "dBi" else 1, TARGETS.get(name)
    reached = sum(met and (target is None or sign * value <= sign * target) for value, met in runs)
    bound = f"{goal['bound']:.2f}" if "bound" in goal else ""
    cells = (
        name,
        goal["figure"],
        target or "",
        spread,
        bound,
        f"{reached}/{seeds}",
        f"{seconds:.0f}",
    )
    return "| `{}` | {} | {} | {} | {} | {} | {} |".format(*cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TARGETS))
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    print("| Problem | Figure | Target | Median (range) | Bound | Seeds that pass | Cold, s |")
    print("|---|---|---|---|---|---|---|")
    for name in options.names:
        print(row(name, options.seeds), flush=True)


if __name__ == "__main__":
    main()
