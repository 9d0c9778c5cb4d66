"""Frequencies, sag and stability under gravity.

The tables put the appendage's whole weight on all of the mast, and swing the spacecraft on an arm to its
unsagged mass centre (both inferred). That overstates the stiffening, so the true tension is checked too.
"""

from functools import partial

import numpy as np

from ....blocks.structures import Frame, Modes, Structure
from ..._quinn._appendage import scole_appendage, with_plate
from ..._quinn._data import DOWN, GRAVITY, JOINT, ScoleCable, ScolePlate
from ..._quinn._matrices import COMPONENTS, Matrices
from .._report import Checks
from . import _figures as figures
from . import _printed as printed

_JOINT_HEIGHTS = (0.490662, 0.493662, 0.498662)  # printed
# Table 8.4's modes that gravity stiffens, and how near the tables' convention comes.
_STIFFENED = {(2, 3): 0.02, (6, 7): 0.003, (8,): 0.007, (9, 10, 11, 14, 18, 19, 20): 0.0015}
_INFERRED = "How the tables take the weight is not printed, and our reading of it is inferred."
_TRUE_TENSION = "The tables put the appendage's whole weight on all of the mast; the true tension is less."
_WITHOUT_CABLE_MODES = np.delete(np.arange(20), [11, 12, 15, 16])


def run(checks: Checks, craft: Matrices) -> None:
    uniform = craft.stiffening({"tip": craft.free.mass_properties().mass * DOWN})
    true = craft.stiffening(gravity=DOWN)
    _on_the_cable(checks, craft, uniform, true)
    _clamped(checks, craft, uniform, true)
    sags = [1000 * (craft.sagged_center(stiffening) - craft.center) for stiffening in (uniform, true)]
    name, where, sag = "sag of the mass centre, 0.001 ft", "Table 8.3", [-0.706, -1.223, -0.442]
    checks.near(name, where, sag, sags[0], rtol=0.01, reason=_INFERRED)
    expected = [-0.759, -1.314, -0.465]
    checks.differs(
        f"{name}, true tension", where, sag, sags[1], expected=expected, rtol=0.003, reason=_TRUE_TENSION
    )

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


def _hung(craft: Matrices, mass_per_length: float = ScoleCable.mass_per_length) -> Frame:
    """Return the spacecraft below a cable of beams, whose mesh and clamped top are inferred."""
    frame = with_plate(scole_appendage(), ScolePlate())
    frame.node("joint", JOINT)
    frame.node("ceiling", np.add(JOINT, [0, 0, ScoleCable.length]))
    frame.beam(
        "ceiling",
        "joint",
        name="cable",
        elements=5,
        tension=craft.mass[0, 0] * GRAVITY,
        EA=3.312e6,
        EI=ScoleCable.EI,
        GJ=8.0,
        mass_per_length=mass_per_length,
        polar_inertia=1.211e-4 * mass_per_length,
    )
    frame.clamp("ceiling")
    frame.tie("plate", "joint", components=["x", "y", "z"])
    return frame


def _hanging_modes(craft: Matrices, frame: Frame, stiffening: np.ndarray, center: np.ndarray) -> Modes:
    whole = frame.assemble()
    names = [f"joint.{part}" for part in COMPONENTS[:3]] + craft.names[3:]
    to_x = np.linalg.solve(craft.absolute, whole.basis[[whole.names.index(name) for name in names]].toarray())
    added = stiffening + craft.swing(DOWN, craft.mass[0, 0] * (center - craft.pivot) * [0, 0, 1])
    modes = Structure(whole.mass, whole.stiffness + to_x.T @ added @ to_x, allow_unstable=True).modes(20)
    return Modes(modes.frequencies, whole.basis @ modes.shapes, names=whole.names)


def _on_the_cable(checks: Checks, craft: Matrices, uniform: np.ndarray, true: np.ndarray) -> None:
    frame, where = _hung(craft), "Table 8.4"
    modes = _hanging_modes(craft, frame, uniform, craft.center)
    sag = Modes([0], craft.sag(uniform)[:, None], names=craft.names)
    checks.figure("mode-shapes", partial(figures.mode_shapes, frame.nodes, sag, modes[:15]))
    found = np.array([modes.hertz, np.zeros(20)])
    found[1, _WITHOUT_CABLE_MODES] = _hanging_modes(craft, _hung(craft, 0), uniform, craft.center).hertz[:16]
    table = np.array([printed.HANGING, np.zeros(20)])
    table[1, _WITHOUT_CABLE_MODES] = printed.MASSLESS_CABLE

    checks.printed("hanging: free yaw, Hz", where, 0, found[0, 0], digit=1e-4)
    swings, waves = np.s_[:, 3:5], np.s_[0, [11, 12, 15, 16]]
    checks.printed(
        "the cable's swings, with and without its mass, Hz",
        where,
        table[swings],
        found[swings],
        data_digits=4,
    )
    checks.printed("the cable's waves, Hz", where, table[waves], found[waves], data_digits=4)
    checks.printed(
        "the cable's stretch, with and without its mass, Hz", where, table[:, 14], found[:, 14], data_digits=3
    )
    rows = np.concatenate(list(_STIFFENED)) - 1
    checks.near(
        f"hanging, with and without the cable's mass: modes {', '.join(map(str, rows + 1))}, Hz",
        where,
        table[:, rows],
        found[:, rows],
        rtol=np.repeat(list(_STIFFENED.values()), list(map(len, _STIFFENED))),
        reason=_INFERRED,
    )
    checks.differs(
        "true tension: modes 2, 3, 6, 7, 8, Hz",
        where,
        table[0, rows[:5]],
        _hanging_modes(craft, frame, true, craft.sagged_center(true)).hertz[rows[:5]],
        expected=[0.02672, 0.03340, 0.9912, 1.0561, 2.8758],
        rtol=[0.02, 0.02, 0.003, 0.003, 0.003],
        reason=_TRUE_TENSION,
    )
    checks.differs(
        "pendulum on a cable with no bending, Hz",
        "Table 8.4",
        printed.MASSLESS_CABLE[3],
        craft.hanging_modes(4, ScoleCable.length).hertz[3],
        reason="The printed value comes from five elements with a clamped top, which are too stiff.",
        expected=0.2721,
        rtol=1e-3,
    )


def _clamped_hertz(craft: Matrices, stiffening: np.ndarray) -> np.ndarray:
    from scipy.linalg import eigvalsh

    return np.sqrt(eigvalsh((craft.stiffness + stiffening)[6:, 6:], craft.mass[6:, 6:])[:9]) / (2 * np.pi)


def _clamped(checks: Checks, craft: Matrices, uniform: np.ndarray, true: np.ndarray) -> None:
    doubtful = (
        " Mode 3 is doubtful as printed: its mean with the hanging one lies above the weightless 2.8435."
    )
    for case, sign, reference, independent, remark in [
        ("hanging", 1, printed.CLAMPED_HANGING, [0.8779, 0.8924, 2.8599], ""),
        ("inverted", -1, printed.CLAMPED_INVERTED, [0.7735, 0.7769, 2.8272], doubtful),
    ]:
        name, where = f"clamped and {case}", "Table 8.5"
        tables, physical = _clamped_hertz(craft, sign * uniform), _clamped_hertz(craft, sign * true)
        rtol = [0.003, 0.003, 0.01] + [0.0015] * 6
        checks.near(f"{name}, Hz", where, reference, tables, rtol=rtol, reason=_INFERRED + remark)
        checks.differs(
            f"{name}, true tension",
            where,
            reference[:3],
            physical[:3],
            expected=independent,
            rtol=0.003,
            reason=_TRUE_TENSION,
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
