"""What a file can hold, whatever its format."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._coordinates import COMPONENTS
from .._grids import Grids

Label: TypeAlias = tuple[int, int]
"""A grid and its component from 1 to 6, or a scalar point and 0."""

ORIGIN = ""  # in place of a grid's name, the origin of the basic axes


class Stored(NamedTuple):
    """A matrix as a file holds it. Some formats label its rows and columns."""

    name: str
    values: Any
    rows: list[Label] | None = None
    columns: list[Label] | None = None
    ends_file: bool = False  # nothing after it shows that it is whole
    from_nastran: bool = False


def name_of(label: Label) -> str:
    grid, part = label
    if grid < 0 or part > 6:
        return f"internal{abs(grid)}_{part}"
    return f"{grid}.{COMPONENTS[part - 1]}" if part else str(grid)


class Nodal(NamedTuple):
    """Up to six values at each node. NaN fills the rest; a scalar point has only the first."""

    nodes: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, rows: dict[int, list[float]]) -> "Nodal":
        values = [row + [np.nan] * (6 - len(row)) for row in rows.values()]
        return cls(np.array(list(rows), dtype=int), np.reshape(values, (-1, 6)))


class AboutPoint(NamedTuple):
    """Rows of three translations and three rotations, in the basic axes and about a grid or ORIGIN."""

    values: np.ndarray
    point: str | None  # None if the file does not say


@dataclass
class Results:
    """One set of normal modes. Shapes and reactions are by the mode's index, in the file's own scaling."""

    program: str
    squares: np.ndarray
    masses: np.ndarray  # generalized; 0 where the file gives none
    shapes: dict[int, Nodal] = field(default_factory=dict)
    reactions: dict[int, Nodal] = field(default_factory=dict)
    participation: AboutPoint | None = None  # for unit modal mass
    rigid_mass: AboutPoint | None = None
    moving_mass: float | None = None  # of all but the supports, in the units of the modes
    damping_ratios: np.ndarray | None = None
    named_units: dict[str, str] = field(default_factory=dict)  # in a table's labels, by kind


@dataclass
class Contents:
    """All that is known from one file, or from several of one model."""

    kind: str = ""
    matrices: list[Stored] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)  # of the rows of matrices that have none
    points: list[Label] = field(default_factory=list)  # all of a deck's coordinates, if `labels` lack
    grids: Grids = field(default_factory=Grids)
    results: list[Results] = field(default_factory=list)
    wtmass: float | None = None
