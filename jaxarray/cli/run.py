"""Solve a problem, and write the design, its figures, a plot and a report."""

import argparse
from typing import TYPE_CHECKING, Any

from jaxarray.cli.backend import add_backend_arguments, configure_backend
from jaxarray.cli.processes import add_process_arguments, join, leaving_at_once, wants_processes
from jaxarray.cli.status import DONE, INTERRUPTED, LIMIT_MISSED, printable, progress_bar
from jaxarray.errors import InputError

if TYPE_CHECKING:
    from jaxarray.spec import Spec


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", help="a TOML file, an example's name, or a result.json to rerun")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write to")
    parser.add_argument("--seed", type=int, metavar="N", help="default: the problem's, or 0")
    parser.add_argument("--resume", action="store_true", help="go on from the checkpoint in DIR")
    add_backend_arguments(parser)
    add_process_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from jaxarray.io.problems import build_problem, naming, read_spec, warn_of_python_objects

    if not 0 <= (options.seed or 0) < 2**32:
        raise InputError(f"--seed: should be from 0 to {2**32 - 1}, not {options.seed}")
    name, spec = read_spec(options.problem)
    with naming(options.problem):
        spec.require_solvable()
    warn_of_python_objects(options.problem)
    seed = spec.search.seed if options.seed is None else options.seed
    if not wants_processes(options):
        configure_backend(options)
        return _run(options, name, spec, seed, None)
    if not spec.searches:
        raise InputError("--distributed: only a population is shared; add a [search] table")
    if spec.beams:
        raise InputError("--distributed: a table of [beams] is solved by one process")
    with leaving_at_once():
        configure_backend(options, lambda: join(options))
        import jax

        from jaxarray.synthesis.solve import assist

        if jax.process_index() == 0:
            return _run(options, name, spec, seed, jax.devices())
        with naming(options.problem):
            return INTERRUPTED if assist(build_problem(name, spec), seed, jax.devices()) else DONE


def _run(options: argparse.Namespace, name: str, spec: "Spec", seed: int, devices: Any) -> int:
    from jaxarray.cli.summary import summarize
    from jaxarray.io.checkpoints import Checkpoints
    from jaxarray.io.folders import prepare_folder
    from jaxarray.io.problems import build_problem, naming
    from jaxarray.io.results import save
    from jaxarray.synthesis.solve import Interrupted, solve

    with progress_bar() as show:
        with naming(options.problem):
            problem = build_problem(name, spec)
        monitor = Checkpoints(prepare_folder(options.out), problem, seed, options.resume, show)
        try:
            with naming(options.problem):
                result = solve(problem, seed=seed, monitor=monitor, devices=devices)
        except Interrupted as stop:
            result = stop.result
        show("write", 0, 1)
        try:
            save(result, options.out)
        except KeyboardInterrupt:  # all that is left to do is what a stop would ask for
            save(result, options.out)
    print(summarize(result))
    files = "result.json, design.csv, " + "front.csv, its designs, " * bool(result.front)
    files += "beams.csv, " * bool(result.beams)
    print(f"\nWrote {files}pattern.png and report.html to {printable(options.out)}")
    return INTERRUPTED if result.interrupted else DONE if result.met else LIMIT_MISSED
