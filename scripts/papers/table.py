"""What the experiments find, as Markdown and CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Figures = Mapping[str, float]
"""Of one design, by the keys of `FIGURES`; and `met`, if it has limits."""

FIGURES = {
    "user_dbi": "towards the user, dBi",
    "interferer_dbi": "worse interferer, dBi",
    "cfo_alone_dbi": "user before hill climbing, dBi",
    "highest_dbi": "highest in the plane, dBi",
    "lowest_dbi": "lowest in the plane, dBi",
    "sidelobes_db": "sidelobes, dB",
    "any_azimuth_db": "in any azimuth, dB",
    "directivity_dbi": "directivity, dBi",
    "first_null_deg": "first null, degrees",
    "closest_wl": "closest pair, wavelengths",
}
_HEADINGS = {"p_holm": "p", "cpu_seconds": "CPU s"}


class Row(NamedTuple):
    paper: str
    case: str
    figure: str
    printed: float | None = None
    recomputed: float | None = None  # from the paper's own design
    method: float | None = None  # ours, by the paper's method and budget alone
    polished: float | None = None
    best_known: float | None = None
    bound: float | None = None  # proven: no design does better
    limit_missed: str = ""  # the columns whose design breaks a limit


class Rank(NamedTuple):
    """How one algorithm fared on one problem, by cost over many seeds."""

    problem: str
    algorithm: str
    runs: int
    best: float
    median: float
    worst: float
    share_met: float
    p_holm: float | None  # of the rank test against the best algorithm
    cpu_seconds: float  # for all the runs, compiling included


Finding = Row | Rank


def rows(paper: str, case: str, **columns: Figures) -> Iterator[Row]:
    """A row for each figure that any column has."""
    missed = " ".join(name for name, figures in columns.items() if not figures.get("met", True))
    for key, figure in FIGURES.items():
        if cells := {name: float(each[key]) for name, each in columns.items() if key in each}:
            yield Row(paper, case, figure, limit_missed=missed)._replace(**cells)  # type: ignore[arg-type]


def to_csv(findings: Sequence[Finding]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([findings[0]._fields, *findings])
    return text.getvalue()


def rows_markdown(table: Sequence[Row]) -> str:
    """A star marks a design that breaks a limit."""

    def cells(row: Row) -> Iterator[str]:
        yield from row[:3]
        for name in Row._fields[3:-1]:
            value, star = getattr(row, name), r"\*" * (name in row.limit_missed.split())
            # Published figures keep the digits they came with.
            digits = "g" if name in ("printed", "best_known") else ".2f"
            yield "" if value is None else f"{value:{digits}}{star}"

    return _markdown(Row._fields[:-1], map(cells, table), labels=3)


def ranks_markdown(table: Sequence[Rank]) -> str:
    def cells(rank: Rank) -> Iterator[str]:
        yield from (rank.problem, rank.algorithm, str(rank.runs))
        yield from (f"{cost:.2f}" for cost in (rank.best, rank.median, rank.worst))
        yield f"{rank.share_met:.0%}"
        yield "" if rank.p_holm is None else f"{rank.p_holm:.1g}"
        yield f"{rank.cpu_seconds:.0f}"

    return _markdown(Rank._fields, map(cells, table), labels=2)


def _markdown(fields: Sequence[str], body: Iterable[Iterable[Any]], labels: int) -> str:
    """The first `labels` columns are text, which is left out where it repeats the line above."""
    lines = [
        [_HEADINGS.get(field, field.replace("_", " ").capitalize()) for field in fields],
        ["---"] * labels + ["--:"] * (len(fields) - labels),
    ]
    above: list[str] = []
    for cells in map(list, body):
        repeats = sum(cells[:count] == above[:count] for count in range(1, labels))
        lines.append([""] * repeats + cells[repeats:])
        above = cells
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
