"""List the shipped problems, or print one to start from."""

import argparse

from jaxarray.cli.status import DONE
from jaxarray.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the example to print")


def execute(options: argparse.Namespace) -> int:
    from jaxarray.io.problems import examples
    from jaxarray.spec.messages import unknown

    texts = {name: path.read_text(encoding="utf-8") for name, path in examples().items()}
    if options.name is None:
        width = max(map(len, texts))
        for name, text in texts.items():
            print(f"{name:{width}}  {text.splitlines()[0].lstrip('# ')}")
        print("\nTo start from one: jaxarray examples NAME > my_problem.toml")
    elif (name := options.name.removesuffix(".toml")) in texts:
        print(texts[name], end="")
    else:
        raise InputError(unknown("example", name, texts))
    return DONE
