"""The SCOLE laboratory model as a frame, in slug, ft, lb and s.

The origin is the plate's center of mass, z is up and x is the roll axis. Values are those printed in
Quinn (1985), Sec. 8.1 and Tables 8.1 to 8.3, unless marked.
"""

from typing import Any

import numpy as np

from ...blocks.structures import Frame

GRAVITY = 32.2  # inferred from the cable's frequencies
MAST_ROOT = np.array([-0.15385586, 0.011609637, -0.375])
JOINT = np.array([-0.15456184, 0.010386841, 0.49366246])
PLATE_MASSES = [
    (4.3478, [-0.8177, -1.5312, 1.4895]),
    (4.3478, [-0.8021, 1.5625, 1.4895]),
    (1.064, [3.0938, -0.0625, 0.6615]),
]
PRINTED_MAST: dict[str, Any] = {"mast_length": 10.0, "mast_mass_per_length": 0.01391}


def appendage(
    *,
    mast_length: float = 9.9375,
    mast_mass_per_length: float = 0.0140,
    mast_elements: int = 7,
    mast_tension: float = 0.0,
    rigid_antenna: bool = False,
) -> Frame:
    """Return the mast and antenna, with the nodes root, mast_1, ..., tip, hub and rim_1 to rim_5.

    The mast's three defaults are fitted to Table 8.4; `PRINTED_MAST` has the printed ones. The antenna's
    shape is inferred from the printed mass properties: a hexagon with spokes, one corner on the tip.
    """
    frame = Frame()
    tip = MAST_ROOT - [0, 0, mast_length]
    hub = tip + [1, np.sqrt(3), 0]
    frame.node("root", MAST_ROOT)
    frame.node("tip", tip)
    frame.node("hub", hub)
    mast = _section(3.9714e6, 1648, 1263, mast_mass_per_length, 8.302e-4)
    frame.beam("root", "tip", name="mast", elements=mast_elements, tension=mast_tension, **mast)
    frame.mass("tip", 0.01719)
    frame.mass("hub", 0.004201)

    corners = ["tip", *(f"rim_{k}" for k in range(1, 6))]
    for k in range(1, 6):
        angle = np.radians(240 + 60 * k)
        frame.node(corners[k], hub + [2 * np.cos(angle), 2 * np.sin(angle), 0])
    member = _section(1.3397e6, 557, 411.65, 0.00475, 8.327e-4)
    for k, corner in enumerate(corners):
        frame.beam("hub", corner, **member)
        frame.beam(corners[k - 1], corner, **member)
        if rigid_antenna:
            frame.tie("hub", corner)
    return frame


def scole(**appendage_options: Any) -> Frame:
    """Return the free spacecraft: the appendage, on the node plate."""
    frame = appendage(**appendage_options)
    frame.node("plate", [0, 0, 0])
    frame.mass("plate", 13.85, inertia=[10.914, 39.754, 50.668])
    for mass, position in PLATE_MASSES:
        frame.mass("plate", mass, offset=position)
    frame.tie("plate", "root")
    return frame


def suspended_scole(
    *, joint: Any = JOINT, cable_mass_per_length: float = 0.0116, cable_tension: float = 0.0, **options: Any
) -> Frame:
    """Return the spacecraft on a ball joint below its cable, whose mesh and clamped top are inferred."""
    frame = scole(**options)
    frame.node("joint", joint)
    frame.node("ceiling", np.add(joint, [0, 0, 11]))
    cable = _section(3.312e6, 2.0, 8.0, cable_mass_per_length, 1.211e-4)
    frame.beam("ceiling", "joint", name="cable", elements=5, tension=cable_tension, **cable)
    frame.clamp("ceiling")
    frame.tie("plate", "joint", components=["x", "y", "z"])
    return frame


def _section(EA: float, EI: float, GJ: float, density: float, gyration_squared: float) -> dict[str, Any]:
    return {
        "EA": EA,
        "EI": EI,
        "GJ": GJ,
        "mass_per_length": density,
        "polar_inertia": density * gyration_squared,
    }
