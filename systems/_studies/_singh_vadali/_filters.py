"""The two time-delay filters, as printed and as the paper's equations give them."""

import numpy as np

from ....blocks import Shaper
from ....design import residual_vibration, time_delay_filter
from ..._singh_vadali._craft import FILTERS, filters
from .._report import Checks
from ._independent import CORRECTED_GAINS, RESIDUALS
from ._printed import PRINTED_POLES

_NO_PI = "The printed gains follow from Eqs. 49-50 only with π left out of the exponent."


def check_filters(checks: Checks) -> None:
    for name, (pole, _, gains) in FILTERS.items():
        label, corrected = f"{name} filter", filters("corrected", name)
        checks.differs(
            f"{label}: gains",
            "Eqs. 49-50",
            gains,
            corrected.gains,
            expected=CORRECTED_GAINS[name],
            atol=1e-5,
            reason=_NO_PI,
        )
        no_pi = time_delay_filter(complex(pole.real / np.pi, pole.imag), repeat=len(gains) - 1)
        checks.printed(
            f"{label}: gains with π left out", "Sec. V", gains, no_pi.gains, digit=1e-4, changed=_NO_PI
        )

        neighbour, wanted, tolerance = RESIDUALS[name]
        poles = np.array([pole, PRINTED_POLES[neighbour][0]])
        quantity = f"{label}: vibration left at its pole and at {neighbour} (%)"
        left = {kind: _left(filters(kind, name), poles) for kind in wanted}
        checks.independent(
            f"corrected {quantity}", "Eqs. 49-50", wanted["corrected"], left["corrected"], atol=tolerance
        )
        checks.differs(
            f"printed {quantity}",
            "Sec. V",
            "cancelled, reduced",
            left["printed"],
            expected=wanted["printed"],
            atol=tolerance,
            reason="Without π, the gains do not quite cancel the pole.",
        )

    pole, delay, _ = FILTERS["rigid"]
    checks.printed("rigid filter: delay (s)", "Sec. V", str(delay), time_delay_filter(pole).delays[1])
    pole, delay, _ = FILTERS["flexible"]
    rounded = time_delay_filter(pole).delays[1] * 3.141 / np.pi
    checks.printed(
        "flexible filter: delay with π as 3.141 (s)",
        "Sec. V",
        str(delay),
        rounded,
        changed="The true π gives 5.3474.",
    )
    zeros = pole.real + 1j * pole.imag * np.array([1, 3, 5, 7])
    left_at_zeros = _left(time_delay_filter(pole), zeros)
    checks.independent(
        "one stage at odd multiples of its frequency (%)", "Eq. 51", np.zeros(4), left_at_zeros, atol=1e-9
    )
    near = np.array([PRINTED_POLES["z first"][0]])
    stages = [_left(time_delay_filter(pole, repeat=count), near)[0] for count in (1, 2, 3, 4)]
    checks.claim(
        "vibration left at the z mode by one to four stages (%)",
        "Sec. V",
        "four stages also suppress a mode 14 % away",
        stages,
        holds=np.all(np.diff(stages) < 0) and stages[-1] < 1,
    )

    both = filters("printed", "flexible", "rigid")
    checks.printed("terms of both filters in series, one undelayed", "Sec. VI", 15, len(both.gains))


def _left(shaper: Shaper, poles: np.ndarray) -> np.ndarray:
    """Return the residual vibration of each pole, in per cent."""
    return 100 * residual_vibration(shaper, np.abs(poles), -poles.real / np.abs(poles))
