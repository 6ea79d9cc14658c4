"""`python -m jaxarray`"""

from jaxarray.cli import launch

raise SystemExit(launch())
