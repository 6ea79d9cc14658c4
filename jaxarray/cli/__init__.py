"""The command line. Nothing here imports JAX until the input has been checked."""

import argparse
import functools
import gc
import math
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from jaxarray import __version__
from jaxarray.cli import analyze, examples, export, run, schema, study
from jaxarray.cli.backend import spare_accelerator
from jaxarray.cli.status import BAD_INPUT, INTERRUPTED, printable
from jaxarray.errors import InputError

_COMMANDS = (run, study, analyze, export, examples, schema)

_EPILOG = """\
start with:  jaxarray run ring37_sidelobes --out out

exit status: 0 done; 2 bad input; 3 results written, but a limit was not met; 130 interrupted"""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jaxarray",
        description="Antenna-array synthesis: search, polish and verify.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"jaxarray {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    return _execute(build_parser().parse_args(arguments))


def _execute(options: argparse.Namespace) -> int:
    if (os.cpu_count() or 1) <= 4:
        # On few cores OpenBLAS's threads spin against XLA's, and small solves take far longer.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(options.execute(options))
    except InputError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as in `jaxarray examples | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _without_repeats(handler: Callable[..., Any]) -> Callable[..., None]:
    """`timeout` signals a process and then its group. That is one request, not a second one."""
    last = -math.inf

    @functools.wraps(handler)
    def handle(*arguments: Any) -> None:
        nonlocal last
        if time.monotonic() > last + 1:
            last = time.monotonic()
            handler(*arguments)

    return handle


def launch() -> int:
    """`main`, for a process that does nothing else."""
    # Imports make a great many objects that all live on. Sweeping them, while they load and again
    # at exit, is a tenth of a short run.
    gc.set_threshold(100_000)
    # A batch system stops a job with SIGTERM; as with Ctrl-C, the work so far is written.
    signal.signal(signal.SIGTERM, _without_repeats(signal.default_int_handler))
    options = build_parser().parse_args()
    spare_accelerator(options)
    status = _execute(options)
    gc.freeze()
    return status
