"""The two space stations as frames of planar beams, in slug, ft, lb and s.

All values are those printed in Ih and Wang (1985), Figs. 6 and 10, Sec. 7.3 and Appendix D.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...blocks.structures import Frame
from ...core import Array, ParameterError
from ._records import Payload

TWO_PANEL_COORDINATES = ("Z1", "theta1", "Z2", "theta2", "Z3", "theta3")
TWO_PANEL_ACTUATORS = ("theta1", "Z2", "theta2", "theta3")
TWO_PANEL_INNER_LOOP = {"Z2": 4464.0, "theta2": 45662.0}

FOUR_PANEL_COORDINATES = (
    *("Z1", "theta1", "Z3", "theta3", "Z2", "phi2", "Z4", "theta4"),
    *("phi4", "Z6", "phi6", "Z5", "theta5", "Z7", "theta7"),
)
FOUR_PANEL_HINGES = ("gamma8x", "gamma9x", "gamma8y", "gamma9y")
FOUR_PANEL_ACTUATORS = tuple(name for name in FOUR_PANEL_COORDINATES if name not in ("Z1", "Z3", "Z5", "Z7"))
FOUR_PANEL_INNER_LOOP = {"Z4": 28184.0, "theta4": 339324.0, "phi4": 244388.0}
CORE_MASS, CORE_PITCH_INERTIA, CORE_ROLL_INERTIA = 4165.35, 1.343e6, 3.869e6


def two_panel(
    *,
    inner_loop: Mapping[str, float] | None = None,
    EI: float = 9.48e6,
    length: float = 250.0,
    mass_per_length: float = 0.497,
    core_mass: float = 3905.35,
    core_inertia: float = 2.89e6,
) -> Frame:
    """Return two panels on a core. `inner_loop` gives grounded springs, by coordinate."""
    frame = Frame(TWO_PANEL_COORDINATES)
    for panel in (TWO_PANEL_COORDINATES[:4], TWO_PANEL_COORDINATES[2:]):
        frame.planar_beam(panel, length=length, EI=EI, mass_per_length=mass_per_length)
    frame.mass("Z2", core_mass)
    frame.mass("theta2", core_inertia)
    return _grounded(frame, inner_loop)


def two_panel_totals(frame: Frame, length: float) -> np.ndarray:
    """Return the mass and the moment of inertia of the whole station, moving rigidly."""
    heave_and_turn = np.array([[1, 0, 1, 0, 1, 0], [-length, 1, 0, 1, length, 1]])
    return np.diag(heave_and_turn @ frame.assemble().mass @ heave_and_turn.T)


def four_panel(
    *,
    inner_loop: Mapping[str, float] | None = None,
    free_hinges: bool = False,
    panel_EI: float = 9475776.0,
    panel_length: float = 115.0,
    truss_EI: float = 94757760.0,
    truss_length: float = 140.0,
    core_mass: float = CORE_MASS,
    panel_mass_per_length: float = 0.541,
    truss_mass_per_length: float = 1.048,
    core_inertia: Array = (CORE_PITCH_INERTIA, CORE_ROLL_INERTIA),
    payloads: Sequence[Payload] = (Payload(),) * 2,
) -> Frame:
    """Return four panels on a truss, whose core carries two hinged payloads.

    The truss does not twist, so that every panel's root has the core's pitch. The hinge angles are
    coordinates only if they are free; the paper's results have them locked.
    """
    frame = Frame(FOUR_PANEL_COORDINATES + (FOUR_PANEL_HINGES if free_hinges else ()))
    for left, root, right in (("1", "Z2", "3"), ("5", "Z6", "7")):
        line = [f"Z{left}", f"theta{left}", root, "theta4", f"Z{right}", f"theta{right}"]
        for panel in (line[:4], line[2:]):
            frame.planar_beam(panel, length=panel_length, EI=panel_EI, mass_per_length=panel_mass_per_length)
    for truss in (["Z2", "phi2", "Z4", "phi4"], ["Z4", "phi4", "Z6", "phi6"]):
        frame.planar_beam(truss, length=truss_length, EI=truss_EI, mass_per_length=truss_mass_per_length)
    add_core(
        frame, free_hinges=free_hinges, core_mass=core_mass, core_inertia=core_inertia, payloads=payloads
    )
    return _grounded(frame, inner_loop)


def add_core(
    frame: Frame,
    *,
    free_hinges: bool,
    core_mass: float = CORE_MASS,
    core_inertia: Array = (CORE_PITCH_INERTIA, CORE_ROLL_INERTIA),
    payloads: Sequence[Payload] = (Payload(),) * 2,
) -> None:
    """Add the four-panel station's core and its two payloads, in small motion."""
    frame.mass("Z4", core_mass)
    frame.mass("theta4", core_inertia[0])
    frame.mass("phi4", core_inertia[1])
    for body, side, payload in zip((8, 9), (-1, 1), payloads, strict=True):
        heave = {"Z4": 1, "theta4": side * (payload.to_hinge + payload.beyond_hinge)}
        pitch, roll = {"theta4": 1}, {"phi4": 1}
        if free_hinges:
            heave[f"gamma{body}y"] = side * payload.beyond_hinge
            pitch[f"gamma{body}y"] = roll[f"gamma{body}x"] = 1
        frame.mass(heave, payload.mass)
        frame.mass(pitch, payload.pitch_inertia)
        frame.mass(roll, payload.roll_inertia)


def _grounded(frame: Frame, springs: Mapping[str, float] | None) -> Frame:
    if not isinstance(springs, Mapping | None):
        raise ParameterError(
            f"inner_loop must be a dict of {{coordinate: stiffness}} or None, not {springs!r}."
        )
    for coordinate, stiffness in (springs or {}).items():
        frame.spring(coordinate, stiffness=stiffness)
    return frame
