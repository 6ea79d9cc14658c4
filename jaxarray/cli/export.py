"""Write a design, its pattern or a NEC-2 deck for another program."""

import argparse
import os

from jaxarray.cli.analyze import add_source_arguments, analyze_source
from jaxarray.cli.status import DONE
from jaxarray.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument(
        "--design", metavar="FILE", help="weights and positions: .csv, .mat or .npz"
    )
    parser.add_argument("--pattern", metavar="FILE", help="the far field: .csv or .ffd")
    parser.add_argument("--step", type=float, default=1.0, help="of the pattern, in degrees")
    parser.add_argument("--nec", metavar="FILE", help="a NEC-2 deck, for dipoles")


def execute(options: argparse.Namespace) -> int:
    targets = [path for path in (options.design, options.pattern, options.nec) if path]
    if not targets:
        raise InputError("nothing to write; give --design, --pattern or --nec")
    taken = [os.path.realpath(options.file)]
    for path in targets:
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: is named twice, and would be overwritten; choose another")
        taken.append(os.path.realpath(path))
    analysis = analyze_source(options)

    from jaxarray.io import exports

    if options.nec:
        exports.write_nec(analysis, options.nec)
    if options.design:
        exports.write_design(analysis, options.design)
    if options.pattern:
        exports.write_pattern(analysis, options.pattern, options.step)
    return DONE
