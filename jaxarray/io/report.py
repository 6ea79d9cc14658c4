"""The picture and the report of one result."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from jaxarray.io.results import environment
from jaxarray.synthesis.solver import Result


def render(template: str, **context: Any) -> str:
    """Fill a page of `templates/`, escaping all text. `base.html` needs a `title`."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template(template).render({"environment": environment()} | context)


def embed(figure: Figure) -> str:
    """A figure as a data URI, for the `src` of an image."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi="figure")
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def write_pictures(result: Result, folder: Path) -> None:
    """Write `pattern.png` and `report.html`."""
