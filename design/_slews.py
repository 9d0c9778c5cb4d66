"""Rest-to-rest slews about one axis in minimum time."""

import numpy as np

from ..blocks import SlewProfile
from ..core import DesignError, as_scalar, checked_keywords, require_nonnegative, require_positive

_MOST_SAMPLES = 20_000


@checked_keywords
def minimum_time_slew(
    angle: float, inertia: float, torque: float, *, time_constant: float = 0.0, period: float | None = None
) -> SlewProfile:
    """Return the quickest rest-to-rest slew of a rigid body about one axis.

    Without lag the command is +, −. A lagging actuator needs a third, short + to bring its torque to
    zero as the body stops (Quinn, 1985).

    Parameters
    ----------
    angle : float
        In radians, of either sign.
    inertia : float
    torque : float
        The largest command.
    time_constant : float
        The actuator's first-order lag, of unit static gain.
    period : float, optional
        The command changes only at multiples of this time. The slew takes the fewest samples that
        can do it, with the lowest peak command, and still ends exactly at rest on the target.

    Returns
    -------
    SlewProfile
        A block whose ``times`` are the switch times and the end.

    Examples
    --------
    >>> minimum_time_slew(np.radians(30), 65.937, 20, time_constant=0.1).times.round(3)
    array([1.316, 2.701, 2.77 ])
    """
    angle, lag = as_scalar("angle", angle), as_scalar("time_constant", time_constant)
    require_positive("inertia", inertia := as_scalar("inertia", inertia))
    require_positive("torque", torque := as_scalar("torque", torque))
    require_nonnegative("time_constant", lag)
    if period is not None:
        require_positive("period", period := as_scalar("period", period))
    reach = abs(angle) * inertia / torque
    times, levels = _continuous(reach, lag)
    if period and reach:
        times, levels = _sampled(reach, lag, period, times[-1])
    return SlewProfile(times, np.sign(angle) * torque * levels, inertia, time_constant=lag)


def _continuous(reach: float, lag: float) -> tuple[np.ndarray, np.ndarray]:
    """Return times and unit commands whose double integral is `reach`."""
    from scipy.optimize import brentq

    if not (lag and reach):
        return np.sqrt(reach) * np.array([1, 2]), np.array([1, -1])

    def last(first: float) -> float:  # the last interval that leaves the actuator at zero
        return lag * np.log1p(-np.expm1(-first / lag))

    shortest = np.sqrt(reach)
    first = brentq(lambda t: t**2 - last(t) ** 2 - reach, shortest / 2, 2 * shortest + lag, xtol=1e-300)
    return np.cumsum([first, first + last(first), last(first)]), np.array([1, -1, 1])


def _sampled(reach: float, lag: float, period: float, shortest: float) -> tuple[np.ndarray, np.ndarray]:
    from scipy.optimize import linprog

    for count in range(max(2, int(shortest / period)), _MOST_SAMPLES):
        ages = period * np.arange(count)[::-1]
        at_rest = [np.ones(count), np.exp(-ages / lag)] if lag else [np.ones(count)]
        farthest = linprog(-ages / ages[0], A_eq=at_rest, b_eq=np.zeros(len(at_rest)), bounds=(-1, 1))
        if not farthest.success:
            raise DesignError(f"The search for a sampled slew did not converge: {farthest.message}")
        reached = period * ages @ farthest.x
        if reached >= reach * (1 - 1e-12):
            ends = np.flatnonzero(np.diff(farthest.x, append=np.inf))
            return period * (ends + 1), farthest.x[ends] * min(reach / reached, 1)
    raise DesignError(f"The slew lasts over {_MOST_SAMPLES} samples. Leave period out, or lengthen it.")
