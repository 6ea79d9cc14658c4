"""Rerun the experiments of the five papers, and compare the algorithms.

    python scripts/reproduce.py --out reproduced

The folder gets `papers.md`, which holds both tables; the same as `papers.csv` and `ranks.csv`; and
`uniform.png`. Each experiment is kept in `parts/` as it ends, and the tables take in all that are
there. docs/papers.md explains the columns.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from papers import choosing, coupled, recioui, table, tummala, uniform, zare
from papers.bench import Bench
from papers.table import Finding, Rank, Row

EXPERIMENTS: dict[str, Callable[[Bench], Iterable[Finding]]] = {
    "uniform": uniform.run,
    "mahmoud": partial(coupled.run, "mahmoud"),
    "montaser": partial(coupled.run, "montaser"),
    "recioui": recioui.run,
    "tummala": tummala.run,
    "zare": zare.run,
    "choosing": choosing.run,
}


def carry_out(name: str, bench: Bench, path: Path) -> None:
    began, began_cpu = time.perf_counter(), time.process_time()
    findings = list(EXPERIMENTS[name](bench))
    part = {
        "rows": [each for each in findings if isinstance(each, Row)],
        "ranks": [each for each in findings if isinstance(each, Rank)],
        "seconds": time.perf_counter() - began,
        "cpu_seconds": time.process_time() - began_cpu,
    }
    unfinished = path.with_suffix(".tmp")  # so that a killed run leaves no half of a part
    unfinished.write_text(json.dumps(part))
    unfinished.replace(path)
    print(f"{name}: {part['seconds']:.0f} s", flush=True)


def write_tables(parts: list[dict[str, Any]], out: Path, quick: bool) -> None:
    rows = [Row(*cells) for part in parts for cells in part["rows"]]
    rows.sort(key=lambda row: row.paper)
    ranks = [Rank(*cells) for part in parts for cells in part["ranks"]]
    wall, cpu = (sum(part[key] for part in parts) for key in ("seconds", "cpu_seconds"))
    sections = ["# A quick trial, with token budgets\n" if quick else "# The five papers, rerun\n"]
    if rows:
        (out / "papers.csv").write_text(table.to_csv(rows))
        sections += [table.rows_markdown(rows), "A star marks a design that breaks a limit.\n"]
    if ranks:
        (out / "ranks.csv").write_text(table.to_csv(ranks))
        sections += ["## Costs over many seeds\n", table.ranks_markdown(ranks)]
    sections.append(f"This took {wall:.0f} s, and {cpu:.0f} s of CPU time.\n")
    (out / "papers.md").write_text("\n".join(sections))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("reproduced"), help="default: reproduced")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, help="run just these")
    parser.add_argument("--resume", action="store_true", help="skip what the folder already holds")
    parser.add_argument("--quick", action="store_true", help="token budgets, to try the script")
    options = parser.parse_args(arguments)

    folder = options.out / "parts"
    folder.mkdir(parents=True, exist_ok=True)
    paths = {name: folder / f"{name}{'-quick' * options.quick}.json" for name in EXPERIMENTS}
    for name in options.only or EXPERIMENTS:
        if options.resume and paths[name].exists():
            continue
        if name == "uniform":
            uniform.draw(options.out / "uniform.png")
        carry_out(name, Bench(options.quick), paths[name])
    parts = [json.loads(path.read_text()) for path in paths.values() if path.exists()]
    write_tables(parts, options.out, options.quick)
    print(f"Wrote {options.out / 'papers.md'}")


if __name__ == "__main__":
    main()
