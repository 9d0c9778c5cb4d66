"""The ring's own modes, and the sizing of the station."""

import numpy as np

from ....blocks import ModalStructure
from ....blocks.structures import ring_modes_in_plane, ring_modes_out_of_plane
from ....core import Diagram
from ....solvers import linearize, simulate
from .._report import Checks
from ._loops import shapes, upper

# Printed, in inches, pounds and psi. The radius is 85 ft, rounded.
_RADIUS, _DIAMETER, _WEIGHT, _PRESSURE, _STRUCTURE_FRACTION = 1000.0, 120.0, 150e3, 7.5, 0.1
_GRAVITY = 386.09


def run(checks: Checks) -> None:
    _out_of_plane(checks)
    _in_plane(checks)
    _sizing(checks)
    checks.lost(
        "Modes forced by changes of the spin rate",
        "Eqs. (A.38)-(A.54)",
        reason="Theory without numbers. The forcing is zero for this ring.",
    )


def _out_of_plane(checks: Checks) -> None:
    soft, stiff = (shapes(stiffness=k, harmonics=[2, 3, 4]).frequencies[2::2] for k in (1, 50))
    checks.printed("Mode 2 of the soft and stiff rings", "Eq. (7.72)", "3.3 19", [soft[0], stiff[0]])
    checks.independent(
        "Modes 2, 3, 4 of the soft ring", "Eq. (5.8)", [3.2852, 8.0574, 14.9697], soft, atol=0.001
    )
    # Eq. (5.10) keeps only the leading power of n, with the stiffnesses 50 and 1.
    per_square = [shapes(stiffness=k, harmonics=[1000]).frequencies[-1] / 1000**2 for k in (50, 1)]
    checks.printed(
        "Range of spin over mode 3's frequency, by the law for high modes",
        "Eqs. (5.10), (6.53)",
        "0.016 0.11",
        1 / (9 * np.array(per_square)),
    )
    checks.differs(
        "Mode 3 of the ring whose high modes are at 2n²",
        "Eqs. (5.8), (6.92)",
        18,
        shapes(stiffness=4, harmonics=[3]).frequencies[-1],
        expected=15.3,
        atol=0.05,
        reason="The tables impose the law for high modes on all of them, and so does the builder by default.",
    )
    twist = shapes(harmonics=[2, 3, 4, 5, 7]).sensors[1, 3::2]
    checks.independent(
        "Twist per deflection of modes 2, 3, 4, 5, 7, times the radius",
        "Eq. (7.2)",
        [-1.7358, -2.0097, -2.1272, -2.1863, -2.2406],
        twist,
        atol=1e-4,
    )
    x, y, B = 0.4, 1.3, -9 * 2.3 / (1.3 + 9)
    (cx, sx), (cy, sy) = ((np.cos([g, 3 * g]), np.sin([g, 3 * g])) for g in (x, y))
    checks.independent(
        "What rim sensors at 0.4 and 1.3 rad read of mode 3",
        "Eqs. (5.16)-(5.19)",
        [
            [3 * cx[1] * cx[0] - B * sx[1] * sx[0], -3 * sx[1] * cx[0] - B * cx[1] * sx[0]],
            [3 * cy[1] * sy[0] + B * sy[1] * cy[0], -3 * sy[1] * sy[0] + B * cy[1] * cy[0]],
        ],
        shapes(sensors=[x, y], harmonics=[3]).sensors[:, 2:],
        atol=1e-12,
    )
    checks.differs(
        "What the x sensor at its force reads of mode 3",
        "Eq. (7.23)",
        -B,
        shapes().sensors[0, 2],
        expected=B,
        atol=1e-12,
        reason="The sign is a misprint: Eq. (6.66) has ours.",
    )


def _in_plane(checks: Checks) -> None:
    pair = ring_modes_in_plane(radius=1, mass=2 * np.pi, EI=1, spin=1, harmonics=[2], stations={"a": 0})
    free = Diagram("in_plane")
    free.add("ring", ModalStructure(pair, inputs="a.x"))
    found = upper(linearize(free, "ring.force", "ring.position").poles()).imag
    checks.differs(
        "In-plane mode 2 of the soft ring, in body axes",
        "Eq. (B3.15)",
        [1.9129, 3.5129],
        found,
        expected=[2.1394, 3.7394],
        atol=0.001,
        reason="A sign under the root is wrong: Coriolis forces raise the mean frequency.",
    )
    # After a whole period of the mean frequency, the pattern sin 2γ has become sin 2(γ + drift t).
    period = 2 * np.pi / found.mean()
    sine, cosine = simulate(free, period, initial={"ring.q": [1, 0]}, rtol=1e-9, atol=1e-11)["ring.q"][-1]
    kicked = simulate(free, period, initial={"ring.q_rate": [1, 0]}, rtol=1e-9, atol=1e-11)["ring.q_rate"][-1]
    checks.independent(
        "Drift of its pattern against the spin, when released and when struck",
        "Eq. (B3.20)",
        [2 / 5, 2 / 5],
        np.arctan2([cosine, kicked[1]], [sine, kicked[0]]) / (2 * period),
        atol=1e-6,
    )


def _sizing(checks: Checks) -> None:
    mass, spin = _WEIGHT / _GRAVITY, np.sqrt(_GRAVITY / 3 / _RADIUS)

    def stiffness(EA: float) -> float:
        """Return EI/(m R³ Ω²) of a thin tube, as it shows in the frequency of mode 2."""
        EI = EA * (_DIAMETER / 2) ** 2 / 2
        ring = ring_modes_out_of_plane(
            radius=_RADIUS, mass=mass, EI=EI, GJ=EI / 1.3, spin=spin, harmonics=[2], stations={"a": 0}
        )
        return ((ring.frequencies[0] / spin) ** 2 / 4 - 1) * 5.3 / 9

    wall = _STRUCTURE_FRACTION * _WEIGHT / (2 * np.pi * _RADIUS)
    checks.printed("Stiffness per inch of E/ρ", "Eq. (B4.6)", "0.5e-6", stiffness(1e8 * wall) / 1e8)
    tension = mass / (2 * np.pi) * _RADIUS * spin**2 + _PRESSURE * np.pi * (_DIAMETER / 2) ** 2
    checks.printed("Stiffness times hoop strain", "Eq. (B4.18)", "0.02", stiffness(tension / 0.02) * 0.02)
    checks.differs(
        "Gravity at the rim, in g",
        "Sec. V.A",
        0.333,
        85 * 12 * (3 * 2 * np.pi / 60) ** 2 / _GRAVITY,
        expected=0.2607,
        atol=0.001,
        reason="85 ft at 3 rpm gives less than the third of g that the sizing uses.",
    )
