"""Independent modal-space control: gains for each mode u'' + ω² u = f, with or without actuator lag."""

from typing import NamedTuple

import numpy as np

from ..core import (
    Array,
    DesignError,
    ParameterError,
    as_real,
    as_scalar,
    checked_keywords,
    require_nonnegative,
    require_positive,
)
from ._plants import as_complex, listed, one_each


class ModalGains(NamedTuple):
    """The gains of command = −(position u + rate u' + acceleration u''), for a `ModalFeedback` block.

    Attributes
    ----------
    position, rate, acceleration : float or ndarray
        One value per mode, or one for all.
    """

    position: Array
    rate: Array
    acceleration: Array


def _modes_and_lag(frequencies: Array, time_constant: float) -> tuple[np.ndarray, float]:
    frequencies = np.atleast_1d(as_real("frequencies", frequencies))
    if frequencies.ndim != 1:
        raise ParameterError(f"frequencies must be a list, not an array of shape {frequencies.shape}.")
    require_nonnegative("frequencies", frequencies)
    require_nonnegative("time_constant", lag := as_scalar("time_constant", time_constant))
    return frequencies, lag


@checked_keywords
def natural_control(
    frequencies: Array, effort_weight: Array, *, position_weight: Array = None, time_constant: float = 0.0
) -> ModalGains:
    """Return the gains that minimize ∫(q u² + u'² + R command²) dt for each undamped mode on its own.

    Parameters
    ----------
    frequencies : array_like
        In rad/s; exactly 0 for a rigid mode.
    effort_weight : float or array_like
        R. A lower one damps faster.
    position_weight : float or array_like, optional
        q. By default ω², which makes the cost the energy, and 1 for a rigid mode.
    time_constant : float
        The actuators' first-order lag, of unit static gain. With it, acceleration is fed back too.

    Returns
    -------
    ModalGains

    Examples
    --------
    >>> np.round(natural_control(0, 0.01, time_constant=0.1), 3).ravel()
    array([10.   , 11.685,  0.827])
    """
    from scipy.optimize import brentq

    frequencies, lag = _modes_and_lag(frequencies, time_constant)
    squares = frequencies**2
    if position_weight is None:
        position_weight = np.where(squares > 0, squares, 1)
    require_positive("effort_weight", R := one_each("effort_weight", effort_weight, len(squares), "mode"))
    q = one_each("position_weight", position_weight, len(squares), "mode")
    require_nonnegative("position_weight", q)
    if np.any(q + squares == 0):
        raise DesignError("A rigid mode with no position_weight would drift. Give it a positive one.")
    position = q / R / (np.sqrt(squares**2 + q / R) + squares)
    if not lag:
        return ModalGains(position, np.sqrt(1 / R + 2 * position), np.zeros_like(position))

    # Spectral factorization gives the rate gain from the acceleration gain g, and one equation for g.
    def misfit(g: float, square: float, stiffness: float, weight: float) -> float:
        rate = g * (g + 2) / (2 * lag)
        return rate**2 + g * g * square - 2 * stiffness * (1 + g) - 1 / weight

    acceleration = np.empty_like(position)
    for mode, known in enumerate(zip(squares, position, R, strict=True)):
        high = 1.0
        while misfit(high, *known) < 0:
            high *= 2
        acceleration[mode] = brentq(misfit, 0, high, args=known, xtol=1e-300)
    return ModalGains(position, acceleration * (acceleration + 2) / (2 * lag), acceleration)


@checked_keywords
def pole_allocation(
    frequencies: Array, poles: Array, *, time_constant: float = 0.0, actuator_poles: Array = None
) -> ModalGains:
    """Return the gains that move each undamped mode to a chosen pair of poles.

    Parameters
    ----------
    frequencies : array_like
        In rad/s.
    poles : array_like
        One complex pole per mode. It stands for a conjugate pair, or if real for a double pole.
    time_constant : float
        The actuators' first-order lag, of unit static gain.
    actuator_poles : float or array_like, optional
        With lag, each mode's third pole. By default it stays at −1/time_constant.

    Returns
    -------
    ModalGains
    """
    frequencies, lag = _modes_and_lag(frequencies, time_constant)
    count, squares = len(frequencies), frequencies**2
    poles = as_complex("poles", poles)
    decay = -one_each("poles", np.real(poles), count, "mode")
    size = decay**2 + one_each("poles", np.imag(poles), count, "mode") ** 2
    if np.any(decay < 0):
        raise DesignError(f"poles must have negative real parts, not {listed(-decay[decay < 0])}.")
    if not lag:
        if actuator_poles is not None:
            raise ParameterError("actuator_poles needs an actuator with lag. Give time_constant=.")
        return ModalGains(size - squares, 2 * decay, np.zeros(count))
    third = 1 / lag if actuator_poles is None else -one_each("actuator_poles", actuator_poles, count, "mode")
    if np.any(third <= 0):
        raise DesignError(f"actuator_poles must be negative, not {actuator_poles}.")
    return ModalGains(
        lag * third * size - squares,
        lag * (2 * decay * third + size - squares),
        lag * (2 * decay + third) - 1,
    )


@checked_keywords
def uniform_damping(decay_rate: float, *, time_constant: float = 0.0) -> ModalGains:
    """Return the gains that make every undamped mode decay at one rate and keep its frequency.

    They are the same for all modes, so no mode need be known: weighted by the mass matrix they apply to
    physical coordinates, and weighted by its diagonal each actuator needs only its own sensor.

    Parameters
    ----------
    decay_rate : float
        Positive: the poles go to −decay_rate ± jω.
    time_constant : float
        The actuators' first-order lag, which the gains cancel.

    Returns
    -------
    ModalGains

    Examples
    --------
    >>> uniform_damping(3)
    ModalGains(position=9.0, rate=6.0, acceleration=0.0)
    """
    require_positive("decay_rate", decay := as_scalar("decay_rate", decay_rate))
    require_nonnegative("time_constant", lag := as_scalar("time_constant", time_constant))
    return ModalGains(decay**2, 2 * decay + lag * decay**2, 2 * decay * lag)
