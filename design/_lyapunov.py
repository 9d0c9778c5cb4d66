"""Gains of the quaternion feedback law."""

from typing import NamedTuple

import numpy as np

from ..core import (
    Array,
    ParameterError,
    as_real,
    as_scalar,
    checked_keywords,
    require_nonnegative,
    require_positive,
)
from ._plants import as_symmetric


class LyapunovGains(NamedTuple):
    """The gains of a `QuaternionFeedback` block, in its order: ``QuaternionFeedback(*gains)``.

    Attributes
    ----------
    stiffness, damping : float or ndarray
    """

    stiffness: Array
    damping: Array


@checked_keywords
def lyapunov_gains(inertia: Array, frequency: float, damping_ratio: float) -> LyapunovGains:
    """Return the quaternion feedback gains that give a rigid body the chosen small-angle response.

    The error quaternion's vector part is half the angle, so the stiffness is 2 I ω² and the damping
    2 I ζ ω.

    Parameters
    ----------
    inertia : float or array_like
        One value, for equal gains on all axes, which the proof of stability at large angles needs.
        Three principal values or a matrix give every axis the same poles.
    frequency : float
        The undamped natural frequency, in rad/s.
    damping_ratio : float

    Returns
    -------
    LyapunovGains

    Examples
    --------
    >>> lyapunov_gains(1000, 0.5, 0.75)
    LyapunovGains(stiffness=500.0, damping=750.0)
    """
    require_positive("frequency", frequency := as_scalar("frequency", frequency))
    require_nonnegative("damping_ratio", damping_ratio := as_scalar("damping_ratio", damping_ratio))
    inertia = as_real("inertia", inertia)
    if np.linalg.eigvalsh(as_symmetric("inertia", inertia if inertia.ndim else [inertia] * 3, 3))[0] <= 0:
        raise ParameterError(f"inertia must be positive definite, not {inertia.tolist()}.")
    inertia = inertia if inertia.ndim else float(inertia)
    return LyapunovGains(2 * inertia * frequency**2, 2 * inertia * damping_ratio * frequency)
