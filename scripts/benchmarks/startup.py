"""How long the command line keeps a user waiting."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.tables import Row, duration, verdict
from benchmarks.timing import python, race

MISTYPED = '[array]\nkind = "linear"\ncount = 8\nspaceing = 0.5\n'
# The arguments, the exit status and the most seconds.
COMMANDS = (
    ("--help", 0, 0.5),
    ("run mistyped.toml --out out", 2, 0.5),
    ("run ring37_sidelobes --out out", 0, 5.0),
)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mistyped.toml").write_text(MISTYPED)
        environment = os.environ | {"XDG_CACHE_HOME": folder}
        command = partial(python, "-m", "jaxarray", cwd=folder, env=environment)
        for arguments, status, most in COMMANDS:
            (timing,) = race(partial(command, *arguments.split(), status=status), rounds=3)
            yield {
                "Command, repeated": f"`jaxarray {arguments}`",
                "Time": duration(timing.warm),
                "Target": verdict(f"{most:g} s", timing.warm < most),
            }
