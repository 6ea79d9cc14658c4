"""The picture and the report of one result."""

from pathlib import Path

from jaxarray.synthesis.solver import Result


def write_pictures(result: Result, folder: Path) -> None:
    """Write `pattern.png` and `report.html`."""
