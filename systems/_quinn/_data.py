"""The parts of the SCOLE laboratory model, in slug, ft, lb and s.

The origin is the plate's own mass centre, z is up and x is the roll axis. Values are those printed in
Sec. 8.1 and Tables 8.1 to 8.3 of Quinn (1985), unless marked.
"""

import numpy as np

from ...core import (
    Array,
    ParameterError,
    as_integer,
    as_real,
    require_nonnegative,
    require_positive,
)
from .._records import record, settle

GRAVITY = 32.2  # inferred from the cable's frequencies
DOWN = np.array([0.0, 0.0, -GRAVITY])
ROLL = np.array([1.0, 0.0, 0.0])
JOINT = (-0.15456184, 0.010386841, 0.49366246)


@record
class ScolePlate:
    """The rigid plate that stands for the Shuttle in SCOLE, in slug and ft. Defaults are as printed.

    Parameters
    ----------
    mass : float
    inertia : (3,) array_like
        About the bare plate's mass centre, which is the origin.
    point_masses : (n, 4) array_like
        Each row is a mass, and its x, y and z. There may be none.
    """

    mass: float = 13.85
    inertia: Array = (10.914, 39.754, 50.668)
    point_masses: Array = (
        (4.3478, -0.8177, -1.5312, 1.4895),
        (4.3478, -0.8021, 1.5625, 1.4895),
        (1.064, 3.0938, -0.0625, 0.6615),
    )

    def __post_init__(self) -> None:
        settle(self, "mass", require=require_positive)
        settle(self, "inertia", require=require_positive, size=3)
        name = "ScolePlate.point_masses"
        points = as_real(name, self.point_masses)
        if points.size and points.shape[1:] != (4,):
            raise ParameterError(f"{name} must list rows of a mass and its place, such as [[1.5, 0, 2, 0]].")
        require_nonnegative(f"Each mass of {name}", points.reshape(-1, 4)[:, 0])
        object.__setattr__(self, "point_masses", tuple(map(tuple, points.tolist())))


@record
class ScoleMast:
    """SCOLE's mast, which runs straight down from the plate, in slug, ft and lb.

    Parameters
    ----------
    length, mass_per_length : float
        Fitted to the paper's frequencies. It prints 10 ft and 0.01391 slug/ft.
    elements : int
        Fitted likewise.
    EI, GJ, EA : float
        As printed.
    polar_inertia : float, optional
        Per length. By default it is the printed 8.302e-4 ft² times `mass_per_length`.
    root : (3,) array_like
        Where it is clamped to the plate.
    """

    length: float = 9.9375
    mass_per_length: float = 0.0140
    elements: int = 7
    EI: float = 1648.0
    GJ: float = 1263.0
    EA: float = 3.9714e6
    polar_inertia: float | None = None
    root: Array = (-0.15385586, 0.011609637, -0.375)

    def __post_init__(self) -> None:
        settle(self, "length", "mass_per_length", "EI", "GJ", "EA", "polar_inertia", require=require_positive)
        settle(self, "root", size=3)
        object.__setattr__(self, "elements", as_integer("ScoleMast.elements", self.elements, 1))


@record
class ScoleAntenna:
    """SCOLE's antenna: a level hexagon with six spokes and one corner on the mast, in slug, ft and lb.

    That shape is inferred from the printed mass properties. Defaults are as printed, unless marked.

    Parameters
    ----------
    radius : float
    heading : float
        From the mast to the hub, in radians from x towards y. Inferred.
    mass_per_length, EI, GJ, EA : float
        Of each of the twelve members.
    polar_inertia : float, optional
        Per length. By default it is the printed 8.327e-4 ft² times `mass_per_length`.
    tip_mass, hub_mass : float
        At the mast's tip, and at the centre.
    """

    radius: float = 2.0
    heading: float = np.pi / 3
    mass_per_length: float = 0.00475
    EI: float = 557.0
    GJ: float = 411.65
    EA: float = 1.3397e6
    polar_inertia: float | None = None
    tip_mass: float = 0.01719
    hub_mass: float = 0.004201

    def __post_init__(self) -> None:
        settle(self, "radius", "mass_per_length", "EI", "GJ", "EA", "polar_inertia", require=require_positive)
        settle(self, "tip_mass", "hub_mass", require=require_nonnegative)
        settle(self, "heading")


@record
class ScoleCable:
    """The cable on which SCOLE hangs, in slug, ft and lb. It does not stretch. Defaults are as printed.

    Parameters
    ----------
    length, mass_per_length, EI : float
    modes : int
        How many waves it has in each plane, besides its swing. Its top is then clamped, which is inferred.
        With 0 it is a straight rod on a pivot, and may have no mass.
    """

    length: float = 11.0
    mass_per_length: float = 0.0116
    EI: float = 2.0
    modes: int = 1

    def __post_init__(self) -> None:
        settle(self, "length", "EI", require=require_positive)
        settle(self, "mass_per_length", require=require_nonnegative)
        object.__setattr__(self, "modes", as_integer("ScoleCable.modes", self.modes, 0))
        if self.modes and not self.mass_per_length:
            raise ParameterError("A ScoleCable with no mass has no waves. Give modes=0.")
