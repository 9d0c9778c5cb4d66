"""Unbalanced forces, one force per axis, and control by moments."""

from typing import Any

import numpy as np

from ....design import ModalForm
from .._report import Checks
from ._loops import PACKAGE, first_zero, growth, locus, nearest, parts, roots, shapes, upper

_GAINS = np.geomspace(0.01, 100, 41)
_MODE_2 = -0.4 + 8j * np.sqrt(1 - 0.05**2)


def run(checks: Checks) -> None:
    _imbalance(checks)
    _single_forces(checks)
    _moments(checks)


def unbalanced(amount: float, **options: Any) -> ModalForm:
    """Return the modes with the same imbalance on both axes. Below 0, each sensor is at its weaker force."""
    return shapes(imbalance=[amount, amount], harmonics=[2, 3, 4], **options)


def _limit(**options: Any) -> float:
    return first_zero(lambda amount: growth(unbalanced(-amount, **options), 1.4), [0.01, 0.5])


def _cosine_root(**options: Any) -> np.ndarray:
    """Return the root of mode 2 that has moved."""
    pair = upper(roots(**options))[2:4]
    return parts(pair[np.argmax(np.abs(pair - _MODE_2))])


def _imbalance(checks: Checks) -> None:
    forcing = np.abs(shapes(harmonics=[2, 4, 6]).actuators[2:]).max()
    checks.claim(
        "Forcing of even modes by balanced pairs",
        "Eqs. (5.20)-(5.25)",
        "none",
        forcing,
        holds=forcing < 1e-12,
    )
    found = roots(imbalance=[0.1, 0.1])
    moved = max(abs(nearest(found, pole) - pole) for pole in (_MODE_2, 4 * _MODE_2))
    checks.claim(
        "Shift of the even sine modes under imbalance",
        "Sec. VII.C",
        "they stay at their poles",
        moved,
        holds=moved < 1e-9,
    )
    per_imbalance = unbalanced(1).coupling()[2:4].real.max()
    checks.near(
        "Imbalance limits by the estimate, for decay rates 0.4 and 0.7 of mode 2",
        "Eqs. (7.70)-(7.74)",
        [0.16, 0.30],
        np.array([0.4, 0.7]) / (1.4 * per_imbalance),
        atol=0.015,
        reason="The paper gives its limits in round figures.",
    )
    limits = [_limit(stiffness=50, damping_ratio=0.02), _limit(stiffness=1, damping_ratio=0.2)]
    checks.printed(
        "Imbalance limits of the stiff and soft rings, by eigenvalues",
        "Sec. VII.C",
        "0.15 0.30",
        limits,
    )
    checks.independent("Imbalance limit of the tables' ring", "Sec. VII.C", 0.1667, _limit(), atol=0.001)
    checks.independent(
        "Root of mode 2 at imbalances −0.1 and 0.1",
        "Fig. 26",
        [[-0.1591, 8.0203], [-0.6441, 7.9509]],
        [_cosine_root(imbalance=[amount, amount]) for amount in (-0.1, 0.1)],
        atol=0.001,
    )


def _single_forces(checks: Checks) -> None:
    checks.independent(
        "One force per axis: root of mode 2",
        "Fig. 27",
        [-2.9685, 7.0754],
        _cosine_root(imbalance=[1, 1]),
        atol=0.001,
    )
    at = locus(imbalance=[1, 1])
    worst = max(at(gain).real.max() for gain in _GAINS)
    checks.claim(
        "With each sensor on its force: largest real part over gains 0.01 to 100",
        "Sec. VII.C",
        "never unstable",
        worst,
        holds=worst < 0,
    )
    worst = roots(imbalance=[-1, -1]).real.max()
    checks.claim(
        "With each sensor opposite its force: largest real part",
        "Sec. VII.C",
        "unstable",
        worst,
        holds=worst > 0,
    )


def _moments(checks: Checks) -> None:
    at = locus(**PACKAGE)
    worst = max(at(gain).real.max() for gain in _GAINS)
    checks.claim(
        "One moment package: largest real part over gains 0.01 to 100",
        "Sec. VII.D",
        "always stable",
        worst,
        holds=worst < 0,
    )
    y_axis = np.array([-0.5186 + 0.8773j, -1.2901 + 7.8492j, -1.9009 + 17.7701j, -2.6268 + 31.6986j])
    found = np.array([nearest(at(1.0), root) for root in y_axis])
    checks.independent("Its y-axis roots at gain 1", "Fig. 29", parts(y_axis), parts(found), atol=0.001)
    x_axis = upper(at(1.0)[np.abs(at(1.0)[:, None] - found).min(axis=1) > 1e-9])
    poles = _MODE_2 * np.array([4, 9, 16]) / 4
    ratios = np.abs(x_axis[1:] - poles) / np.abs(found[1:] - poles)
    checks.claim(
        "Shifts of modes 2, 3, 4 on x over those on y",
        "Figs. 28-29",
        "far larger: over 2",
        ratios,
        holds=ratios.min() > 2,
    )
    reason = (
        "The paper gives a moment about the rim's tangent the weight of a force. By virtual work it acts "
        "through the twist, which about doubles it. No table depends on this."
    )
    physical = roots(rate_gain=1, **PACKAGE | {"printed_moments": False})
    checks.differs(
        "The y-axis root of mode 2 with a physical moment",
        "Fig. 29",
        parts(y_axis[1]),
        parts(nearest(physical, y_axis[1])),
        expected=[-2.0549, 7.7928],
        atol=0.002,
        reason=reason,
    )
    pairs: dict[str, Any] = {"actuators": "moment_pairs", "position_gain": 1}
    checks.independent(
        "Root of mode 3 with moment pairs as printed: that of force pairs",
        "Sec. V, Table 2",
        [-2.320, 17.840],
        parts(upper(roots(printed_moments=True, **pairs))[2]),
        atol=0.001,
    )
    checks.differs(
        "The same with physical moments",
        "Sec. V, Table 2",
        [-2.31, 17.84],
        parts(upper(roots(**pairs))[2]),
        expected=[-3.8174, 17.6864],
        atol=0.001,
        reason=reason,
    )
