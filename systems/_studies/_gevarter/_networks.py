"""Lead-lag networks, filtered rate and actuator lag."""

from typing import Any

import numpy as np

from ....design import root_estimates
from .._report import Checks
from ._loops import NETWORK, locus, modes, nearest, roots, upper

_POLE = -0.9 + 18j


def run(checks: Checks) -> None:
    _damping(checks)
    _formulas(checks)


def _rigid_damping(found: np.ndarray) -> float:
    root = upper(found)[0]
    return float(-root.real / abs(root))


def _peak_damping(**options: Any) -> float:
    at = locus(**NETWORK, **options)
    return max(_rigid_damping(at(gain)) for gain in np.arange(2, 6, 0.05))


def _departure(**options: Any) -> float:
    """Return the angle in degrees at which the root of an undamped mode 3 leaves its pole."""
    return float(
        np.angle(nearest(roots(rate_gain=1e-5, damping_ratio=0, **options), 18j) - 18j, deg=True) % 360
    )


def _damping(checks: Checks) -> None:
    found = roots(**NETWORK)
    checks.printed("Rigid damping with the network", "Table 3", "0.32", _rigid_damping(found))
    checks.differs(
        "Its peak over the gain, flexible and rigid",
        "Sec. VII.A.3",
        [0.35, 0.35],
        [_peak_damping(), _peak_damping(harmonics=[])],
        expected=[0.3217, 0.329],
        atol=0.002,
        reason="No gain gives 0.35 with these time constants.",
    )
    shifts = [(_POLE - nearest(these, _POLE)).real for these in (roots(), found)]
    checks.independent(
        "Real shift of mode 3 with pure rate, and with the network",
        "Figs. 21, 24",
        [1.41, 0.02],
        shifts,
        atol=0.005,
    )
    wide = _rigid_damping(roots(network=(20, 0.2), rate_gain=7))
    checks.claim(
        "Rigid damping with time constants 20 and 0.2, gain 7",
        "Sec. VII.A.3",
        "a wider network reaches 0.7",
        wide,
        holds=wide >= 0.7,
    )
    checks.independent("The value of that damping", "Sec. VII.A.3", 0.79, wide, atol=0.005)


def _formulas(checks: Checks) -> None:
    import control

    (slow, fast), gain, p = NETWORK["network"], NETWORK["rate_gain"], 18.0
    as_printed = gain / p * (fast**2 * p**2 + fast / slow) / (1 + fast**2 * p**2) * (9 * 2.3 / 10.3) / 2
    checks.differs(
        "Frequency of mode 3 by the network formula as printed",
        "Eq. (3.18)",
        p * (1 + as_printed),
        root_estimates(modes(), gain * control.tf([1, 1 / slow], [1, 1 / fast]))[2].imag,
        expected=18.1988,
        atol=0.001,
        reason="The formula lacks a division by the frequency. Table 3 has the corrected value.",
    )
    checks.independent(
        "Departure angle of mode 3 with pure rate", "Eqs. (3.11)-(3.15)", 180, _departure(), atol=0.01
    )
    checks.independent(
        "The same with the network",
        "Eq. (3.23)",
        np.degrees(np.arctan2(fast * p + 1 / (slow * p), -1)),  # corrected: its second term is inverted
        _departure(network=(slow, fast)),
        atol=1,  # the formula leaves out T1/T0, a tenth of the 6° beyond the vertical
    )
    turned = 180 - np.degrees(np.arctan(0.05 * p))
    checks.independent(
        "The same with a filtered rate, and with an actuator lag, of 0.05",
        "Secs. III.B, VIII.D",
        [turned, turned],
        [_departure(network=(np.inf, 0.05)), _departure(actuator_lag=0.05)],
        atol=0.01,
    )
