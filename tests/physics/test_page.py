"""The examples in docs/physics.md run, and the page names every public function."""

import re
from pathlib import Path

from jaxarray import physics

PAGE = (Path(__file__).parents[2] / "docs/physics.md").read_text(encoding="utf-8")


def test_examples_run(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    assert capsys.readouterr().out.startswith("17.44")


def test_every_public_name_is_listed():
    assert [name for name in physics.__all__ if f"`{name}" not in PAGE] == []
