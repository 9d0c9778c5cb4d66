"""Masses, modes and docking devices: Chapters II and III, and the designs of Chapter VII."""

from functools import partial

import numpy as np

from ....blocks import DockingSpring
from ....blocks.structures import Frame, Modes
from ..._ih_wang import _data as data
from ..._ih_wang import _structure as station
from ..._ih_wang._records import Shuttle
from .._digits import last_digit
from .._report import Checks
from . import _figures as figures
from ._measures import INDEPENDENT

# Printed, with entries that are only rounding set to 0. Corrected: -0.177 in Eq. 3.27b is printed -0.117.
BARE_FLEXIBLE_SHAPES = [
    [-0.127, 7.20e-4, 3.01e-3, 0, -0.127, -7.20e-4],
    [-0.0961, 7.19e-4, 0, -4.50e-4, 0.0961, 7.19e-4],
    [0.178, -5.45e-3, 1.51e-3, 0, 0.179, 5.46e-3],
    [0.178, -5.49e-3, 0, -1.17e-4, -0.177, -5.48e-3],
]
AUGMENTED_SHAPES = [
    [-0.0921, 3.82e-4, 0, 3.32e-4, 0.0921, 3.82e-4],
    [0.128, -7.04e-4, 1.77e-4, 0, 0.128, 7.04e-4],
    [-0.0922, 7.05e-4, 0, -4.65e-4, 0.0922, 7.05e-4],
    [0.0144, -2.64e-4, -0.0158, 0, 0.0144, 2.64e-4],
    [0.178, -5.44e-3, 1.85e-3, 0, 0.178, 5.46e-3],
    [0.178, -5.49e-3, 0, -1.17e-4, -0.177, -5.48e-3],
]
# Appendix E. Corrected: the first three, the eighth and the thirteenth, which are damaged in the listing.
AUGMENTED_SQUARES = [0.022203, 0.10306, 0.49267, 1.1632, 1.2500, 1.9268, 3.0360, 3.6131, 4.5885]
AUGMENTED_SQUARES += [109.64, 110.29, 121.33, 122.82, 215.51, 215.97]
# From an independent calculation, in Hz.
CLAMPED_HERTZ = [0.115258, 0.169603, 0.177928, 0.217656, 0.280617, 0.302069]
CLAMPED_HERTZ += [1.66614, 1.67129, 1.75307, 1.76358, 2.33643, 2.33897]
HINGED_HERTZ = [0.116098, 0.170065, 0.177928, 0.235507, 0.280927, 0.302406]
HINGED_HERTZ += [1.66744, 1.67142, 1.75307, 1.76910, 2.33737, 2.33905]
_COARSE = "The paper's own modes are no more exact: its shapes miss the station's symmetry by 0.5 %."
_DATA_DIGITS = 3  # of EI, the masses per length and the inertias


def run(checks: Checks) -> None:
    _budgets(checks)
    _element(checks)
    two_panel = _two_panel_modes(checks)
    _frequency_map(checks, two_panel.hertz, _four_panel_modes(checks).hertz)
    _docking_devices(checks)


def _budgets(checks: Checks) -> None:
    reason = "The finite-element model of Fig. {} does not add up to the budget of Chapter II."
    inertia = station.two_panel_totals(station.two_panel(), 250)[1]
    checks.differs(
        "Two-panel inertia, slug ft²",
        "Sec. 2.1",
        8.75e6,
        inertia,
        expected=8.07e6,
        rtol=1e-3,
        reason=reason.format(6),
    )
    heave = np.array([name.startswith("Z") for name in station.FOUR_PANEL_COORDINATES], dtype=float)
    mass = heave @ station.four_panel().assemble().mass @ heave
    checks.differs(
        "Four-panel mass, slug", "Table 1", 6946, mass, expected=6697, rtol=1e-3, reason=reason.format(10)
    )


def _element(checks: Checks) -> None:
    names, L, EI, density = ["za", "a", "zb", "b"], 250.0, 9.48e6, 0.497
    frame = Frame(names)
    frame.planar_beam(names, length=L, EI=EI, mass_per_length=density)
    element, lengths = frame.assemble(), np.outer([1, L, 1, L], [1, L, 1, L])
    checks.printed(
        "Beam element: stiffness coefficients",
        "Eqs. 3.1-3.11",
        [[6, 3, -6, 3], [3, 2, -3, 1], [-6, -3, 6, -3], [3, 1, -3, 2]],
        np.round(element.stiffness.toarray() / lengths / (2 * EI / L**3), 10),
    )
    checks.printed(
        "Beam element: mass coefficients",
        "Eqs. 3.13, 3.14",
        [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]],
        np.round(element.mass.toarray() / lengths / (density * L / 420), 10),
        changed="The sign of (3, 2) is corrected.",
    )


def _two_panel_modes(checks: Checks) -> Modes:
    bare = station.two_panel().assemble().modes()
    augmented = station.two_panel(inner_loop=station.TWO_PANEL_INNER_LOOP).assemble().modes()
    table = partial(checks.printed, data_digits=_DATA_DIGITS)
    table(
        "Two-panel frequencies, Hz", "Eq. 3.27a", [0, 0, 0.04, 0.0637, 0.3885, 0.3947], bare.hertz, digit=1e-4
    )
    table(
        "Two-panel augmented frequencies 1, 2, 3, 5, 6, Hz",
        "Eq. 7.5",
        [0.01163, 0.039, 0.0656, 0.3892, 0.3947],
        np.delete(augmented.hertz, 3),
        digit=[1e-5, 5e-4, 1e-4, 1e-4, 1e-4],
    )
    name = "Two-panel augmented frequency 4, Hz"
    checks.near(name, "Eq. 7.5", 0.1684, augmented.hertz[3], rtol=0.003, reason=_COARSE)
    for kind, where, shapes, modes, changed in (
        (
            "flexible",
            "Eq. 3.27b",
            BARE_FLEXIBLE_SHAPES,
            bare,
            "The -0.117 of shape 6 is corrected to -0.177.",
        ),
        ("augmented", "Eq. 7.6", AUGMENTED_SHAPES, augmented, ""),
    ):
        ours = modes.shapes.T[-len(shapes) :]
        ours = np.round(ours * np.sign(np.sum(ours * shapes, axis=1))[:, None], 10) + 0.0
        table(f"Two-panel {kind} shapes", where, shapes, ours, digit=last_digit(shapes, 3), changed=changed)
    checks.figure("two-panel-modes", partial(figures.mode_shapes, bare, augmented))
    return bare


def _four_panel_modes(checks: Checks) -> Modes:
    clamped = station.four_panel().assemble().modes()
    hinged = station.four_panel(free_hinges=True).assemble().modes()
    augmented = station.four_panel(inner_loop=station.FOUR_PANEL_INNER_LOOP).assemble().modes()
    edges = clamped.hertz[[3, 8, 9, 14]]
    checks.printed("Four-panel modes 4, 9, 10, 15, Hz", "Sec. 3.2.7", "0.115 0.302 1.67 2.34", edges)
    zeros = [np.sum(np.abs(modes.hertz) < 1e-5) for modes in (clamped, hinged)]
    checks.printed("Four-panel zero modes, clamped and free hinges", "Sec. 3.2.7", [3, 7], zeros)
    checks.independent(
        "Four-panel elastic modes, clamped, Hz", INDEPENDENT, CLAMPED_HERTZ, clamped.hertz[3:], rtol=1e-5
    )
    checks.independent(
        "Four-panel elastic modes, free hinges, Hz", INDEPENDENT, HINGED_HERTZ, hinged.hertz[7:], rtol=1e-5
    )
    printed = [1.6665, 1.6714, 1.7533, 1.7638, 2.3365, 2.3389]
    checks.printed(
        "Four-panel augmented modes 10-15, Hz",
        "Fig. 66",
        printed,
        augmented.hertz[9:],
        digit=1e-4,
        data_digits=4,
    )
    checks.printed(
        "Four-panel augmented ω²",
        "App. E",
        AUGMENTED_SQUARES,
        augmented.frequencies**2,
        data_digits=_DATA_DIGITS,
        changed="Five damaged entries are restored.",
    )
    change = 100 * np.abs(augmented.hertz[9:] / clamped.hertz[9:] - 1).max()
    checks.claim(
        "Inner loop: largest change in the second bending group, %",
        "Sec. 7.4.1",
        "unchanged: below 0.05",
        change,
        holds=change < 0.05,
    )
    checks.lost("Four-panel matrices and mode shapes", "App. E", reason="The listing is illegible.")
    return clamped


def _frequency_map(checks: Checks, two_panel: np.ndarray, four_panel: np.ndarray) -> None:
    period = 92.61 * 60  # printed: of the orbit
    for quantity, claimed, ladder in (
        (
            "Libration, attitude control band, lowest elastic mode, Hz",
            "well apart, in that order",
            [2 / period, 0.001, 0.005, min(two_panel[2], four_panel[3])],
        ),
        (
            "First bending group, payload control, second group, Hz",
            "in that order",
            [four_panel[8], 1.0, four_panel[9]],
        ),
    ):
        checks.claim(quantity, "Sec. 3.3", claimed, ladder, holds=np.all(np.diff(ladder) > 0))


def _docking_devices(checks: Checks) -> None:
    # The paper sizes each device on the core, with its payloads, and not on the whole station.
    core = Frame(data.FOUR_PANEL_BUS)
    station.add_core(core, free_hinges=False)
    two = [[3905.35, 2.89e6], [data.TWO_PANEL_SHUTTLE_MASS, Shuttle.pitch_inertia]]
    four = [
        core.assemble().mass.diagonal(),
        [data.FOUR_PANEL_SHUTTLE_MASS, Shuttle.pitch_inertia, Shuttle.roll_inertia],
    ]
    for name, where, printed, masses, hertz in (
        ("E3 hard", "Eq. 7.24", "1028 8.25e7 2313 1.86e7", two, [0.1, 1]),
        ("E4 soft", "Eq. 7.27", "92.49 742 693.8 5.57e4", two, [0.03, 0.003]),
        ("E10 hard", "Eqs. 7.51-7.53", "1359.7 6.4845e7 3.145e7 3060 1.4593e7 7.078e6", four, [0.1, 1, 1]),
    ):
        sized = DockingSpring.sized(masses, data.HERTZ * np.array(hertz), 0.707, between="coordinates")
        quantity, ours = (
            f"{name} docking device: stiffness, then damping",
            np.r_[sized.stiffness, sized.damping],
        )
        checks.printed(quantity, where, printed, ours, data_digits=_DATA_DIGITS)
