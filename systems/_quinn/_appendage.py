"""SCOLE's mast and antenna as a frame of beams."""

import numpy as np

from ...blocks.structures import Frame
from ...core import as_integer, as_scalar, checked_keywords, require_nonnegative, require_positive
from .._records import as_record
from ._data import ScoleAntenna, ScoleMast, ScolePlate

CORNERS = ("tip", "rim_1", "rim_2", "rim_3", "rim_4", "rim_5")


@checked_keywords
def scole_appendage(
    *,
    mast_length: float = ScoleMast.length,
    mast_mass_per_length: float = ScoleMast.mass_per_length,
    mast_elements: int = ScoleMast.elements,
    mast_EI: float = ScoleMast.EI,
    antenna_radius: float = ScoleAntenna.radius,
    tip_mass: float = ScoleAntenna.tip_mass,
    hub_mass: float = ScoleAntenna.hub_mass,
    mast: ScoleMast | None = None,
    antenna: ScoleAntenna | None = None,
) -> Frame:
    """Return the mast and antenna of Quinn's (1985) SCOLE, for its builders' `appendage`.

    The mast runs down from the node ``root``, through ``mast_1``, ``mast_2``, ..., to ``tip``. The antenna
    has the corners ``tip`` and ``rim_1`` to ``rim_5``, and spokes to ``hub``. You can add masses and beams
    to the frame.

    Parameters
    ----------
    mast_length, mast_mass_per_length, mast_elements, mast_EI, antenna_radius, tip_mass, hub_mass
        Short for those fields of the two records.
    mast : ScoleMast, optional
    antenna : ScoleAntenna, optional

    Returns
    -------
    Frame

    Examples
    --------
    >>> scole_appendage().assemble().clamped("root").modes(3).hertz.round(3)
    array([0.828, 0.837, 2.843])
    >>> scole_appendage(mast=ScoleMast(length=12, root=[1, 0, 0])).nodes["tip"]
    array([  1.,   0., -12.])
    """

    def short(keyword: str, value: float, *, zero: bool = False) -> tuple[str, float]:
        (require_nonnegative if zero else require_positive)(keyword, number := as_scalar(keyword, value))
        return keyword, number

    mast = as_record(
        "mast",
        mast,
        ScoleMast,
        length=short("mast_length", mast_length),
        mass_per_length=short("mast_mass_per_length", mast_mass_per_length),
        elements=("mast_elements", as_integer("mast_elements", mast_elements, 1)),
        EI=short("mast_EI", mast_EI),
    )
    antenna = as_record(
        "antenna",
        antenna,
        ScoleAntenna,
        radius=short("antenna_radius", antenna_radius),
        tip_mass=short("tip_mass", tip_mass, zero=True),
        hub_mass=short("hub_mass", hub_mass, zero=True),
    )

    frame = Frame()
    tip = np.subtract(mast.root, [0, 0, mast.length])
    turns = antenna.heading + np.pi / 3 * np.arange(6)
    spokes = antenna.radius * np.column_stack([np.cos(turns), np.sin(turns), np.zeros(6)])
    frame.node("root", mast.root)
    frame.node("tip", tip)
    frame.node("hub", tip + spokes[0])
    _add_beam(frame, "root", "tip", mast, 8.302e-4, name="mast", elements=mast.elements)
    frame.mass("tip", antenna.tip_mass)
    frame.mass("hub", antenna.hub_mass)
    for corner, spoke in zip(CORNERS[1:], spokes[1:], strict=True):
        frame.node(corner, tip + spokes[0] - spoke)
    for k, corner in enumerate(CORNERS):
        for start in ("hub", CORNERS[k - 1]):
            _add_beam(frame, start, corner, antenna, 8.327e-4)
    return frame


def with_plate(frame: Frame, plate: ScolePlate) -> Frame:
    """Add the node plate to a frame, with the plate and its masses, and fix any root to it."""
    frame.node("plate", [0, 0, 0])
    frame.mass("plate", plate.mass, inertia=plate.inertia)
    for mass, *place in plate.point_masses:
        frame.mass("plate", mass, offset=place)
    if "root" in frame.nodes:
        frame.tie("plate", "root")
    return frame


def _add_beam(
    frame: Frame,
    start: str,
    end: str,
    member: ScoleMast | ScoleAntenna,
    gyration_squared: float,
    name: str | None = None,
    elements: int = 1,
) -> None:
    frame.beam(
        start,
        end,
        EA=member.EA,
        EI=member.EI,
        GJ=member.GJ,
        mass_per_length=member.mass_per_length,
        polar_inertia=member.polar_inertia or member.mass_per_length * gyration_squared,
        name=name,
        elements=elements,
    )
