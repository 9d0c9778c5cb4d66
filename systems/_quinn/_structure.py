"""The SCOLE laboratory model as a frame, in slug, ft, lb and s.

R. D. Quinn, maneuver and vibration control of SCOLE (1985). The origin is the plate's center of mass, z is
up and x is the roll axis. Values are those printed in Sec. 8.1 and Tables 8.1 to 8.3, unless marked.
"""

from typing import Any

import numpy as np

from ...blocks.structures import Frame
from ...core import as_integer, as_scalar, checked_keywords, require_nonnegative, require_positive

GRAVITY = 32.2  # inferred from the cable's frequencies
CABLE_LENGTH = 11.0
MAST_ROOT = np.array([-0.15385586, 0.011609637, -0.375])
JOINT = (-0.15456184, 0.010386841, 0.49366246)
PLATE_MASSES = [
    (4.3478, [-0.8177, -1.5312, 1.4895]),
    (4.3478, [-0.8021, 1.5625, 1.4895]),
    (1.064, [3.0938, -0.0625, 0.6615]),
]
PRINTED_MAST: dict[str, Any] = {"mast_length": 10.0, "mast_mass_per_length": 0.01391}
CORNERS = ("tip", "rim_1", "rim_2", "rim_3", "rim_4", "rim_5")


@checked_keywords
def scole_appendage(
    *,
    mast_length: float = 9.9375,
    mast_mass_per_length: float = 0.0140,
    mast_elements: int = 7,
    mast_EI: float = 1648.0,
    antenna_radius: float = 2.0,
    tip_mass: float = 0.01719,
    hub_mass: float = 0.004201,
) -> Frame:
    """Return the mast and antenna of Quinn's (1985) SCOLE, for its builders' `appendage`.

    The mast runs down from the node ``root``, through ``mast_1``, ``mast_2``, ..., to ``tip``. The antenna
    is a hexagon with the corners ``tip`` and ``rim_1`` to ``rim_5``, and spokes to ``hub``: that shape is
    inferred from the printed mass properties. You can add masses and beams to the frame.

    Parameters
    ----------
    mast_length, mast_mass_per_length : float
        Fitted to the paper's frequencies. It prints 10 ft and 0.01391 slug/ft.
    mast_elements : int
        Fitted likewise.
    mast_EI, antenna_radius, tip_mass, hub_mass : float
        As printed, in slug, ft and lb.

    Returns
    -------
    Frame

    Examples
    --------
    >>> scole_appendage().assemble().clamped("root").modes(3).hertz.round(3)
    array([0.828, 0.837, 2.843])
    """
    positive = {"mast_length": mast_length, "mast_mass_per_length": mast_mass_per_length}
    for name, value in (positive | {"mast_EI": mast_EI, "antenna_radius": antenna_radius}).items():
        require_positive(name, as_scalar(name, value))
    for name, value in {"tip_mass": tip_mass, "hub_mass": hub_mass}.items():
        require_nonnegative(name, as_scalar(name, value))

    frame = Frame()
    tip = MAST_ROOT - [0, 0, mast_length]
    hub = tip + antenna_radius * _heading(60)
    frame.node("root", MAST_ROOT)
    frame.node("tip", tip)
    frame.node("hub", hub)
    mast = _section(3.9714e6, mast_EI, 1263, mast_mass_per_length, 8.302e-4)
    frame.beam("root", "tip", name="mast", elements=as_integer("mast_elements", mast_elements, 1), **mast)
    frame.mass("tip", tip_mass)
    frame.mass("hub", hub_mass)

    for k in range(1, 6):
        frame.node(CORNERS[k], hub + antenna_radius * _heading(240 + 60 * k))
    member = _section(1.3397e6, 557, 411.65, 0.00475, 8.327e-4)
    for k, corner in enumerate(CORNERS):
        frame.beam("hub", corner, **member)
        frame.beam(CORNERS[k - 1], corner, **member)
    return frame


def with_plate(frame: Frame) -> Frame:
    """Add the node plate to a frame, with the plate and its masses, and fix any root to it."""
    frame.node("plate", [0, 0, 0])
    frame.mass("plate", 13.85, inertia=[10.914, 39.754, 50.668])
    for mass, position in PLATE_MASSES:
        frame.mass("plate", mass, offset=position)
    if "root" in frame.nodes:
        frame.tie("plate", "root")
    return frame


def with_cable(frame: Frame, *, tension: float, mass_per_length: float = 0.0116) -> Frame:
    """Hang a frame's plate on a ball joint below the cable, whose mesh and clamped top are inferred."""
    frame.node("joint", JOINT)
    frame.node("ceiling", np.add(JOINT, [0, 0, CABLE_LENGTH]))
    cable = _section(3.312e6, 2.0, 8.0, mass_per_length, 1.211e-4)
    frame.beam("ceiling", "joint", name="cable", elements=5, tension=tension, **cable)
    frame.clamp("ceiling")
    frame.tie("plate", "joint", components=["x", "y", "z"])
    return frame


def _heading(degrees: float) -> np.ndarray:
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])


def _section(EA: float, EI: float, GJ: float, density: float, gyration_squared: float) -> dict[str, Any]:
    return {
        "EA": EA,
        "EI": EI,
        "GJ": GJ,
        "mass_per_length": density,
        "polar_inertia": density * gyration_squared,
    }
