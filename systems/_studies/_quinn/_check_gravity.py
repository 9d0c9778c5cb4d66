"""Frequencies, sag and stability under gravity.

The tables put the appendage's whole weight on all of the mast, and swing the spacecraft on an arm to its
unsagged mass centre (both inferred). That overstates the stiffening, so the true tension is checked too.
"""

import numpy as np

from ....blocks.structures import Structure
from ..._quinn._matrices import COMPONENTS, DOWN, Matrices
from ..._quinn._structure import GRAVITY, JOINT, scole_appendage, with_cable, with_plate
from .._report import Checks
from . import _figures as figures
from . import _printed as printed

_JOINT_HEIGHTS = (0.490662, 0.493662, 0.498662)  # printed
# Modes of Table 8.4, the tolerance for the tables' convention, and that for the true tension.
_GROUPS = [
    ([2, 3], 0.02, 0.02),
    ([6, 7], 0.003, 0.04),
    ([8], 0.007, 0.007),
    ([9, 10, 11, 14, 18, 19, 20], 0.0015, 0.005),
]
_WITHOUT_CABLE_MODES = np.delete(np.arange(20), [11, 12, 15, 16])


def run(checks: Checks, craft: Matrices) -> None:
    uniform = craft.stiffening({"tip": craft.free.mass_properties().mass * DOWN})
    true = craft.stiffening(gravity=DOWN)
    weight = craft.free.mass_properties().mass * GRAVITY
    checks.independent("the tables' tension in the mast, lb", "Table 8.5", 8.8394, weight, atol=1e-4)
    _on_the_cable(checks, craft, uniform, true)
    _clamped(checks, craft, uniform, true)
    sags = [1000 * (craft.sagged_center(stiffening) - craft.center) for stiffening in (uniform, true)]
    name, where, sag = "sag of the mass centre, 0.001 ft", "Table 8.3", [-0.706, -1.223, -0.442]
    checks.printed(name, where, sag, sags[0], rtol=0.01)
    checks.printed(f"{name}, true tension", where, sag, sags[1], rtol=0.09)
    checks.independent("same, independent calculation", where, [-0.759, -1.314, -0.465], sags[1], rtol=0.003)

    rolls = np.arange(-90, 91, 5)
    squares = {height: _swing_squares(craft, uniform, height, rolls) for height in _JOINT_HEIGHTS}
    _stability(checks, rolls, squares)
    turned, across = np.linspace(0, 180, 13), craft.stiffening(gravity=[0, -GRAVITY, 0])
    cosines, sines = np.cos(np.radians(turned)), np.sin(np.radians(turned))
    bending = {
        name: [
            _clamped_hertz(craft, c * along + s * sideways)[:2] for c, s in zip(cosines, sines, strict=True)
        ]
        for name, along, sideways in [("the tables' tension", uniform, 0), ("true tension", true, across)]
    }
    checks.figure("gravity", lambda figure: figures.gravity(figure, turned, bending, rolls, squares))
    checks.lost(
        "gravity in orbit",
        "Eq. 2.12",
        reason="The paper has no numerical example, and cuts its series off before the gravity-gradient "
        "torque. RigidHub(orbit_rate=...) has that torque.",
    )


def _hanging_hertz(craft: Matrices, stiffening: np.ndarray, center: np.ndarray, **cable: float) -> np.ndarray:
    """Return the frequencies with the cable's own finite elements."""
    total = craft.mass[0, 0]
    whole = with_cable(with_plate(scole_appendage()), tension=total * GRAVITY, **cable).assemble()
    names = [f"joint.{part}" for part in COMPONENTS[:3]] + craft.names[3:]
    to_x = np.linalg.solve(craft.absolute, whole.basis[[whole.names.index(name) for name in names]].toarray())
    added = stiffening + craft.swing(DOWN, total * (center - craft.pivot) * [0, 0, 1])
    hanging = Structure(whole.mass, whole.stiffness + to_x.T @ added @ to_x, allow_unstable=True)
    return hanging.modes(20).hertz


def _on_the_cable(checks: Checks, craft: Matrices, uniform: np.ndarray, true: np.ndarray) -> None:
    tables = _hanging_hertz(craft, uniform, craft.center)
    physical = _hanging_hertz(craft, true, craft.sagged_center(true))
    massless = np.zeros(20)
    massless[_WITHOUT_CABLE_MODES] = _hanging_hertz(craft, uniform, craft.center, mass_per_length=0)[:16]
    printed_massless = np.zeros(20)
    printed_massless[_WITHOUT_CABLE_MODES] = printed.MASSLESS_CABLE

    def compare(case: str, modes: list[int], reference: np.ndarray, found: np.ndarray, rtol: float) -> None:
        name, rows = (
            f"{case}: mode{'s' * (len(modes) > 1)} {', '.join(map(str, modes))}, Hz",
            np.array(modes) - 1,
        )
        checks.printed(name, "Table 8.4", reference[rows], found[rows], rtol=rtol)

    checks.printed("hanging: free yaw, Hz", "Table 8.4", 0, tables[0], atol=1e-4)
    for modes, tolerance in [([4, 5], 2e-4), ([15], 1e-3)]:
        compare("hanging", modes, printed.HANGING, tables, tolerance)
        compare("massless cable", modes, printed_massless, massless, tolerance)
    compare("hanging", [12, 13, 16, 17], printed.HANGING, tables, 2e-4)
    for modes, tolerance, true_tolerance in _GROUPS:
        compare("hanging", modes, printed.HANGING, tables, tolerance)
        compare("massless cable", modes, printed_massless, massless, tolerance)
        compare("true tension", modes, printed.HANGING, physical, true_tolerance)
    checks.independent(
        "true tension: modes 2, 3, 6, 7, 8, independent calculation",
        "Table 8.4",
        [0.02672, 0.03340, 0.9912, 1.0561, 2.8758],
        physical[[1, 2, 5, 6, 7]],
        rtol=[0.02, 0.02, 0.003, 0.003, 0.003],
    )
    checks.differs(
        "pendulum on a cable with no bending, Hz",
        "Table 8.4",
        printed.MASSLESS_CABLE[3],
        craft.hanging_modes(4).hertz[3],
        reason="The printed value comes from five elements with a clamped top, which are too stiff.",
        expected=0.2721,
        rtol=1e-3,
    )


def _clamped_hertz(craft: Matrices, stiffening: np.ndarray) -> np.ndarray:
    from scipy.linalg import eigvalsh

    return np.sqrt(eigvalsh((craft.stiffness + stiffening)[6:, 6:], craft.mass[6:, 6:])[:9]) / (2 * np.pi)


def _clamped(checks: Checks, craft: Matrices, uniform: np.ndarray, true: np.ndarray) -> None:
    for case, sign, reference, loosest, independent in [
        ("hanging", 1, printed.CLAMPED_HANGING, 0.04, [0.8779, 0.8924, 2.8599]),
        ("inverted", -1, printed.CLAMPED_INVERTED, 0.055, [0.7735, 0.7769, 2.8272]),
    ]:
        name, where = f"clamped and {case}", "Table 8.5"
        tables, physical = _clamped_hertz(craft, sign * uniform), _clamped_hertz(craft, sign * true)
        checks.printed(f"{name}, Hz", where, reference, tables, rtol=[0.003, 0.003, 0.01] + [0.0015] * 6)
        checks.printed(
            f"{name}, true tension", where, reference, physical, rtol=[loosest] * 2 + [0.01] + [0.005] * 6
        )
        checks.independent(f"{name}, independent calculation", where, independent, physical[:3], rtol=0.003)
    checks.differs(
        "clamped and inverted: mode 3, Hz",
        "Table 8.5",
        printed.CLAMPED_INVERTED[2],
        _clamped_hertz(craft, -uniform)[2],
        reason="Doubtful as printed: its mean with the hanging value lies above the weightless 2.8435.",
        expected=2.8195,
        rtol=1e-4,
    )
    gains = [
        _clamped_hertz(craft, each)[:2] ** 2 - _clamped_hertz(craft, 0 * each)[:2] ** 2
        for each in (uniform, true)
    ]
    name = "the tables' stiffening over the true one, modes 1 and 2"
    checks.independent(name, "Table 8.5", [1.55, 1.55], gains[0] / gains[1], rtol=0.03)
    first = [_clamped_hertz(craft, sign * true)[0] for sign in (1, 0, -1)]
    checks.claim(
        "first frequency: hanging, weightless, inverted",
        "Sec. 8.2",
        "hanging stiffens, inverting softens",
        first,
        holds=first[0] > first[1] > first[2],
    )


def _swing_squares(craft: Matrices, uniform: np.ndarray, height: float, rolls: np.ndarray) -> np.ndarray:
    """Return ω² of the plate's three swings at each roll, with the appendage following statically."""
    moment = craft.mass[0, 0] * (craft.center - [*JOINT[:2], height])
    squares = []
    for roll in np.radians(rolls):
        gravity = -GRAVITY * np.array([0, np.sin(roll), np.cos(roll)])
        K = craft.stiffness + np.cos(roll) * uniform + craft.swing(gravity, moment)
        condensed = K[3:6, 3:6] - K[3:6, 6:] @ np.linalg.solve(K[6:, 6:], K[6:, 3:6])
        squares.append(np.sort(np.linalg.eigvals(np.linalg.solve(craft.inertia, condensed)).real))
    return np.array(squares)


def _stability(checks: Checks, rolls: np.ndarray, squares: dict[float, np.ndarray]) -> None:
    low, middle, high = (np.sum(values < -1e-8, axis=1) for values in squares.values())
    ranges = [rolls[unstable == 0][[0, -1]] for unstable in (middle, high)]
    checks.differs(
        "stable range of roll, degrees",
        "Sec. 8.3",
        [-35, 20],
        ranges[0],
        reason="The joint is 0.14 inch above the mass centre, so the range depends strongly on how sag "
        "enters, which the paper does not say. Here it is left out, on a grid of 5°.",
        expected=[-45, 30],
    )
    checks.differs(
        "unstable modes with the lowest joint, level",
        "Sec. 8.3",
        2,
        low[rolls == 0][0],
        reason="As for the stable range.",
        expected=1,
    )
    checks.claim(
        "stable range with the middle and the highest joint",
        "Sec. 8.3",
        "a higher joint widens it; it is lopsided",
        ranges,
        holds=np.ptp(ranges[1]) > np.ptp(ranges[0]) and all(sum(ends) < 0 for ends in ranges),
    )
