"""The misprinted numbers, each beside the value that the assembled model has."""

from typing import Any

import numpy as np

from ....blocks.structures import Frame, Structure
from ..._ih_wang import _structure as station
from ..._ih_wang._craft import four_panel_station
from ..._ih_wang._data import FOUR_PANEL_BUS
from ..._ih_wang._records import Payload
from .._report import Checks

_PANEL, _TRUSS, _PANEL_EI, _TRUSS_DENSITY = 115.0, 140.0, 9475776.0, 1.048


def run(checks: Checks) -> None:
    _matrices(checks)
    _core(checks)
    _lists(checks)


def _entry(structure: Structure, matrix: str, row: str, column: str) -> float:
    return getattr(structure, matrix).toarray()[structure.names.index(row), structure.names.index(column)]


def _matrices(checks: Checks) -> None:
    two, four = station.two_panel().assemble(), station.four_panel().assemble()
    bending = 2 * _PANEL_EI / _PANEL**2
    for where, quantity, printed, entry, unit in (
        (
            "Eqs. 3.13, 3.14",
            "mass (3, 2), in ρL²/420",
            -13,
            (two, "mass", "Z2", "theta1"),
            0.497 * 250**2 / 420,
        ),
        ("Eq. 3.32", "stiffness (5, 6), in 2EI/L²", -3, (four, "stiffness", "theta3", "Z2"), bending),
        ("Eq. 3.41", "stiffness (14, 15), in 2EI/L²", 3, (four, "stiffness", "Z7", "theta7"), bending),
        (
            "Eq. 3.46",
            "mass (9, 6), in ρL³/420",
            3,
            (four, "mass", "phi4", "phi2"),
            _TRUSS_DENSITY * _TRUSS**3 / 420,
        ),
    ):
        reason = "The sign is wrong: the printed matrix is not symmetric."
        found = _entry(*entry) / unit
        checks.differs(
            f"Misprint: {quantity}", where, printed, found, expected=-printed, rtol=1e-12, reason=reason
        )
    checks.differs(
        "Misprint: a panel's stiffness factor",
        "Eq. 3.35",
        2 * _PANEL_EI / (3 * _PANEL),
        _entry(four, "stiffness", "Z1", "Z1") / 6,
        expected=2 * _PANEL_EI / _PANEL**3,
        rtol=1e-12,
        reason="2EI/3L should be 2EI/L³, as under Eq. 3.41.",
    )
    shape = two.modes().shapes[:, 5]
    checks.differs(
        "Misprint: two-panel shape 6 at Z3",
        "Eq. 3.27b",
        -0.117,
        shape[4] * np.sign(shape[0]),
        expected=-0.1775,
        rtol=1e-3,
        reason="The mode is antisymmetric, and its other tip is printed as 0.178.",
    )


def _core(checks: Checks) -> None:
    frame = Frame(FOUR_PANEL_BUS)
    station.add_core(frame, free_hinges=False)
    heave, pitch, roll = frame.assemble().mass.diagonal()
    checks.differs(
        "Misprint: the payloads' share of the pitch inertia, slug ft²",
        "Eq. 3.52",
        2 * (Payload.pitch_inertia + Payload.mass * Payload.beyond_hinge**2),
        pitch - station.CORE_PITCH_INERTIA,
        expected=2100319 - 1.343e6,
        atol=1,
        reason="The arm runs from the core, not from the hinge, as in Appendices A and D.",
    )
    checks.differs(
        "Misprint: the payloads' share of the roll inertia, slug ft²",
        "Eq. 3.62",
        2 * Payload.pitch_inertia,
        roll - station.CORE_ROLL_INERTIA,
        expected=3917740 - 3.869e6,
        atol=1,
        reason="It sums the pitch inertias. Eq. 3.53 has the roll inertias.",
    )
    checks.differs(
        "Misprint: lumped masses (7, 7) and (9, 9)",
        "App. D",
        [3917740, 0],
        [heave, roll],
        expected=[6154.79, 3917740],
        rtol=1e-6,
        reason="The listing writes the roll inertia over the mass. Eq. 3.48 has each in its place.",
    )


def _lists(checks: Checks) -> None:
    modes = station.four_panel(inner_loop=station.FOUR_PANEL_INNER_LOOP).assemble().modes()
    checks.differs(
        "Misprint: four-panel augmented ω² 1, 2, 3, 8 and 13",
        "App. E",
        ["22203-01", "10306", "4.9267", "3.4131", "182.82"],
        modes.frequencies[[0, 1, 2, 7, 12]] ** 2,
        expected=[0.022204, 0.10305, 0.49268, 3.6135, 122.79],
        rtol=1e-4,
        reason="Our copy of the listing has lost three decimal points, and has two wrong digits.",
    )
    laws: list[Any] = [four_panel_station(scenario=name)["law"] for name in ("regulator", "hard_docking")]
    checks.differs(
        "Misprint: rows of the four-panel input matrix",
        "Eq. 5.19",
        14,
        len(modes.shapes),
        expected=15,
        reason="A row of zeros is missing. Eq. 5.11 and Appendix D give the actuators' places.",
    )
    checks.differs(
        "Misprint: number of weights in E9 and E10",
        "Secs. 7.4.3, 7.4.4",
        [11 + 18 + 10, 10 + 17 + 12],
        [law.ports()["gain"].initial.shape[1] for law in laws],
        expected=[40, 40],
        reason="There are 11 errors, 18 model states and 11 model inputs, as in Appendix D.",
    )
