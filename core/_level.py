"""One level of a diagram as plain data, for code that reads a diagram and never edits it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ._block import Block
from ._naming import Role


class Exposed(NamedTuple):
    """A port of the diagram itself, and the inner ports that it stands for."""

    role: Role
    paths: list[str]


@dataclass(frozen=True, eq=False)
class Level:
    """Each of `edges` has a ``source`` and a ``target`` path, and a ``kind``."""

    name: str
    parts: dict[str, "Block | Level"]
    edges: list[dict[str, Any]]
    exposed: dict[str, Exposed]
    units: dict[str, str]
