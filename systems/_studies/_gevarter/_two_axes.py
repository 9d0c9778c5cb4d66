"""Unequal gains on the two axes, and forcing at the spin rate. The paper has formulas, but no numbers."""

from typing import Any

import numpy as np

from ....blocks import Sine
from ....solvers import Run, simulate
from ..._gevarter._station import toroidal_station
from .._report import Checks
from ._loops import DIAGONALS, apart, nearest, parts, roots, upper

# Assumed: the gains of x and y, and a small torque that is fixed in space along x.
_RATE_GAINS, _POSITION_GAINS = np.array([1.4, 0.5]), np.array([0.3, 1.0])
TORQUE = 1e-3
_P3, _ZETA = 18.0, 0.05


def run(checks: Checks) -> None:
    _unequal_gains(checks)
    _forced_at_the_spin_rate(checks)


def pushed(turns: int, **options: Any) -> Run:
    """Return the station's motion under the torque, which its own axes see turning back at the spin rate."""
    craft = toroidal_station(disturbance=Sine(TORQUE, 1, phase=[np.pi / 2, np.pi]), **options)
    return simulate(craft, np.linspace(0, 2 * np.pi * turns, 100 * turns + 1), rtol=1e-10, atol=1e-14)


def in_space(motion: Run) -> np.ndarray:
    """Return the rigid tilt about the inertial x and y axes, as real and imaginary parts: Eq. (C.14)."""
    return motion["ring.q"][:, :2] @ [1, -1j] * np.exp(1j * motion.t)


def _factors() -> np.ndarray:
    """Return a u of mode 3 on the diagonals, from Eqs. (5.16)-(5.23) and not from the diagram."""
    B, root_half = -9 * 2.3 / 10.3, np.sqrt(0.5)
    slope, twist = 3 * root_half**2, B * root_half**2
    return -np.array([[-slope - twist, twist - slope], [slope - twist, -slope - twist]])


def _unequal_gains(checks: Checks) -> None:
    au, s = _factors(), np.polynomial.Polynomial([0, 1])
    rigid, flexible = s**2 + 1, s**2 + 2 * _ZETA * _P3 * s + _P3**2
    x, y = (rate * s + position for rate, position in zip(_RATE_GAINS, _POSITION_GAINS, strict=True))
    Gxx, Gyy = (flexible + au[k, k] * rigid for k in (0, 1))  # each times both denominators
    both = rigid * flexible
    equation = both**2 + both * (x * Gxx + y * Gyy) + x * y * (Gxx * Gyy - au[0, 1] * au[1, 0] * rigid**2)
    alone: dict[str, Any] = {"sensors": DIAGONALS, "harmonics": [3]}
    checks.independent(
        "Unequal gains, sensors on the diagonals: distance of the eigenvalues from the equation's roots",
        "Eq. (4.10)",
        0,
        apart(equation.roots(), roots(rate_gain=_RATE_GAINS, position_gain=_POSITION_GAINS, **alone)),
        atol=1e-8,
    )

    gain, (xx, xy, yx, yy) = 1e-4, au.ravel() / 2
    formula, ours = [], []
    for h in (0.005, 0.3, 3):  # the radical is real for the first, and imaginary for the others
        radical = np.sqrt(complex((xx - h * yy) ** 2 + 4 * h * xy * yx))
        found = upper(roots(rate_gain=[gain, h * gain], damping_ratio=0, **alone))[2:]
        shifts = (found - 1j * _P3) / gain
        formula += [(sign * radical - xx - h * yy) / 2 for sign in (1, -1)]
        ours += [nearest(shifts, each) for each in formula[-2:]]
    checks.independent(
        "Shifts of mode 3 per unit of a small x gain, with 0.005, 0.3 and 3 times that gain on y",
        "Eqs. (4.20)-(4.23)",
        parts(formula),
        parts(ours),
        atol=gain,  # the order that the estimate leaves out
    )


def _forced_at_the_spin_rate(checks: Checks) -> None:
    free = pushed(4, rate_gain=0, harmonics=[])
    checks.independent(
        "Torque fixed in space, no control: drift of the axis, over the precession T/CΩ about y",
        "Eq. (C.8)",
        [0, 1],
        parts(in_space(free)[-1] / (free.t[-1] * TORQUE / 2)),
        atol=1e-7,
    )
    checks.independent(
        "The same under gains 1 and 1.4: steady tilt in space, per unit torque",
        "Eq. (C.11)",
        parts(1 / (1 - 1.4j)),
        parts(in_space(pushed(6, position_gain=1, harmonics=[]))[-1] / TORQUE),
        atol=1e-7,
    )
    # Balanced pairs cannot reach mode 2, so it answers a force on the rim as a lone oscillator.
    loaded = toroidal_station(harmonics=[2, 3], position_gain=1, rim_loads={np.pi / 2: Sine(TORQUE, 1)})
    bent = simulate(loaded, [0, 20 * np.pi], rtol=1e-10, atol=1e-14)
    checks.independent(
        "Force on the rim at the spin rate: steady amplitude of mode 2, per unit force",
        "Eq. (D.20)",
        1 / abs(8**2 - 1 + 2j * _ZETA * 8),
        np.hypot(bent["ring.q"][-1, 3], bent["ring.q_rate"][-1, 3]) / TORQUE,
        rtol=1e-6,
    )
