"""Read the solution inside a step, and fit polynomials to the delay inputs and guards along it."""

from __future__ import annotations

import numpy as np

from .._codes import DENSE_TERMS, LANES, POINTS, Method
from ._basics import Pointer, Work, native, offset, slack
from ._history import chebyshev, evaluate
from ._modal import modal_state
from ._vectors import add_scaled, load, store

_NODES = (1 - np.cos(np.pi * np.arange(POINTS) / (POINTS - 1))) / 2
_FIT = np.ascontiguousarray(np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, POINTS - 1)))


@native
def interpolate(s: Work, t: float, out: Pointer) -> None:
    """Put x + θ (d0 + (1 - θ) (d1 + θ (d2 + ...))) in a whole stride. Polynomial methods step so."""
    a = (t - s.t) / (s.t_new - s.t)
    if s.method == Method.EXPONENTIAL:
        modal_state(s, a, out)
        return
    for i in range(0, s.stride, LANES):
        total = load(s.dense, (DENSE_TERMS - 1) * s.stride + i)
        for term in range(DENSE_TERMS - 2, -1, -1):
            total = add_scaled(load(s.dense, term * s.stride + i), a if term % 2 else 1 - a, total)
        store(out, i, add_scaled(load(s.x, i), a, total))


@native
def monitor_at(s: Work, t: float, out: Pointer) -> None:
    interpolate(s, t, s.trial)
    s.trial_time = t
    evaluate(s, s.monitor, t, s.trial, out)


@native
def fit_monitors(s: Work, start: float, end: float) -> None:
    """Fill `fit` with POINTS coefficients for each channel and guard. `samples` keeps their values."""
    width = s.channels + s.guards + s.guesses
    for point in range(POINTS):
        monitor_at(
            s,
            end if point == POINTS - 1 else start + _NODES[point] * (end - start),
            offset(s.samples, point * width),
        )
    for signal in range(s.channels + s.guards):
        first = s.samples[signal]  # taken out, so that a constant is fitted exactly
        for k in range(POINTS):
            total = first if k == 0 else 0.0
            for point in range(1, POINTS):
                total += _FIT[k, point] * (s.samples[point * width + signal] - first)
            s.fit[signal * POINTS + k] = total


@native
def swing(coefficients: Pointer) -> float:
    """Return a bound on how far a series strays from its first coefficient."""
    total = 0.0
    for k in range(1, POINTS):
        total += abs(coefficients[k])
    return total


@native
def channel_tolerance(s: Work, coefficients: Pointer) -> float:
    return s.atol + s.rtol * (abs(coefficients[0]) + swing(coefficients))


@native
def channels_resolved(s: Work, start: float, end: float) -> bool:
    """Return whether the fit follows every delay input to the tolerance."""
    blur = 8 * slack(end) / (end - start)  # sample times are only this exact
    resolved = True
    for channel in range(s.channels):
        c = offset(s.fit, channel * POINTS)
        resolved &= abs(c[POINTS - 1]) + 0.05 * abs(c[POINTS - 2]) <= channel_tolerance(s, c) + blur * swing(
            c
        )
    return resolved


@native
def channels_meet(s: Work, fit: Pointer, position: float) -> bool:
    """Return whether a fit, at a position from 0 to 1, is near the channels' present `values`."""
    near = True
    for channel in range(s.channels):
        c = offset(fit, channel * POINTS)
        near &= not abs(chebyshev(c, position) - s.values[channel]) > 100 * channel_tolerance(s, c)
    return near
