"""The manual's tables list each public block once, with the parameters that it really has."""

import inspect
import re
from pathlib import Path

from flexcraft import blocks

DOCS = Path(__file__).parents[2] / "docs"
BODIES = (DOCS / "mechanics.md").read_text(encoding="utf-8").split("\n## ")[1]
TABLES = (DOCS / "blocks.md").read_text(encoding="utf-8") + BODIES
ROWS = re.findall(r"^\| `(\w+)(?:\((.*?)\))?` \|", TABLES, flags=re.MULTILINE)


def test_every_block_has_one_row():
    assert sorted(name for name, _ in ROWS) == sorted(blocks.__all__)


def test_rows_give_the_leading_parameters():
    for name, shown in ROWS:
        leading = shown.split(", ") if shown else []
        assert list(inspect.signature(getattr(blocks, name)).parameters)[: len(leading)] == leading, name
