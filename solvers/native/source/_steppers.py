"""Explicit Runge-Kutta steps with error control and dense output."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import integrate

from .._workspace import (
    BS3,
    DENSE_TERMS,
    DIGEST,
    DOP853,
    NOT_FINITE,
    PAUSED,
    POINTS,
    RK4,
    STAGES,
    STEP_TOO_SMALL,
    STIFF,
)
from ._basics import Pointer, Work, all_finite, copy, native, offset, slack
from ._history import evaluate, rates
from ._monitors import channel_tolerance, channels_resolved, fit_monitors

# For each method, row i weighs the derivatives for stage i. The row after its stages is the step itself.
_ERROR, _ROUGH_ERROR, _DENSE = STAGES, STAGES + 1, STAGES + 2
_WEIGHTS = np.zeros((3, _DENSE + 4, STAGES))
_eighth, _third = integrate.DOP853, integrate.RK23
_WEIGHTS[DOP853, :13, :12] = np.vstack([_eighth.A, _eighth.B])
_WEIGHTS[DOP853, 13:STAGES], _WEIGHTS[DOP853, _DENSE:] = _eighth.A_EXTRA, _eighth.D
_WEIGHTS[DOP853, _ERROR, :13], _WEIGHTS[DOP853, _ROUGH_ERROR, :13] = _eighth.E5, _eighth.E3
_WEIGHTS[BS3, :4, :3], _WEIGHTS[BS3, _ERROR, :4] = np.vstack([_third.A, _third.B]), _third.E
_WEIGHTS[RK4, 1:5, :4] = [[1 / 2, 0, 0, 0], [0, 1 / 2, 0, 0], [0, 0, 1, 0], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]
_FRACTIONS = np.zeros((3, STAGES))
_FRACTIONS[DOP853] = np.r_[_eighth.C, 1, _eighth.C_EXTRA]
_FRACTIONS[BS3, :4], _FRACTIONS[RK4, :5] = np.r_[_third.C, 1], [0, 0.5, 0.5, 1, 1]
_STAGE_COUNT = np.array([12, 3, 4])


@partial(native, fastmath={"contract"})
def _combine(s: Work, row: int, count: int, h: float, base: float, out: Pointer) -> None:
    """out = base * x + h * (the row's sum of the first `count` derivatives), four elements at a time."""
    k, x, stride, method = s.k, s.x, s.stride, s.method
    for i in range(0, stride, 4):
        a = b = c = d = 0.0
        for j in range(count):
            weight, stage = _WEIGHTS[method, row, j], offset(k, j * stride + i)
            a += weight * stage[0]
            b += weight * stage[1]
            c += weight * stage[2]
            d += weight * stage[3]
        a, b, c, d = (
            base * x[i] + h * a,
            base * x[i + 1] + h * b,
            base * x[i + 2] + h * c,
            base * x[i + 3] + h * d,
        )
        out[i], out[i + 1], out[i + 2], out[i + 3] = a, b, c, d


@native
def _stage(s: Work, row: int, x: Pointer) -> None:
    h = s.t_new - s.t
    _combine(s, row, row, h, 1.0, x)
    rates(s, s.t + _FRACTIONS[s.method, row] * h, x, offset(s.k, row * s.stride))


@native
def _scaled_squares(s: Work, values: Pointer) -> float:
    total = 0.0
    for i in range(s.n):
        total += (values[i] / (s.atol[i] + s.rtol * max(abs(s.x[i]), abs(s.x_new[i])))) ** 2
    return total


@native
def _attempt(s: Work) -> float:
    """Step from t to t_new. Return the error as a fraction of the tolerance, or NaN."""
    h, stages = s.t_new - s.t, _STAGE_COUNT[s.method]
    for row in range(1, stages):
        _stage(s, row, s.trial)
    _combine(s, stages, stages, h, 1.0, s.x_new)
    if not all_finite(s.x_new, s.n):
        return math.nan
    if s.method == RK4 or s.n == 0:
        return 0.0
    if s.method == BS3:
        _stage(s, stages, s.x_new)
        _combine(s, _ERROR, stages + 1, h, 0.0, s.work)
        return math.sqrt(_scaled_squares(s, s.work) / s.n)
    _combine(s, _ROUGH_ERROR, stages, h, 0.0, s.work)
    rough = _scaled_squares(s, s.work)
    _combine(s, _ERROR, stages, h, 0.0, s.work)
    fine = _scaled_squares(s, s.work)
    return fine / math.sqrt((fine + 0.01 * rough) * s.n) if fine != 0 else 0.0


@native
def _complete(s: Work, dense: bool) -> bool:
    """Add the derivative at the step's end and, if asked, the dense output. Return whether all is finite."""
    h, stages, m = s.t_new - s.t, _STAGE_COUNT[s.method], s.stride
    if s.method != BS3:
        _stage(s, stages, s.x_new)
    if not dense:
        return all_finite(offset(s.k, stages * m), s.n)
    for i in range(s.n):
        change = s.x_new[i] - s.x[i]
        s.dense[i] = change
        s.dense[m + i] = h * s.k[i] - change
        s.dense[2 * m + i] = 2 * change - h * (s.k[stages * m + i] + s.k[i])
    if s.method == DOP853:
        for row in range(stages + 1, STAGES):
            _stage(s, row, s.work)
        for term in range(4):
            _combine(s, _DENSE + term, STAGES, h, 0.0, offset(s.dense, (3 + term) * m))
    return all_finite(s.dense, DENSE_TERMS * m)


@native
def _attempt_past_delay(s: Work) -> float:
    """Take a step that is longer than a delay, by repeating it until it agrees with its own draft history."""
    evaluate(s, s.monitor, s.t, s.x, s.values)
    s.draft[0], s.draft[1] = s.t, s.t_new - s.t
    draft = offset(s.draft, 2)
    for i in range(POINTS * s.channels):
        draft[i] = 0.0 if i % POINTS else s.values[i // POINTS]
    s.tentative = 1
    previous = math.inf
    for iteration in range(30):
        error = _attempt(s)
        if error != error or not _complete(s, True):
            return math.nan
        fit_monitors(s, s.t, s.t_new)
        change = 0.0
        for i in range(POINTS * s.channels):
            change = max(
                change, abs(s.fit[i] - draft[i]) / channel_tolerance(s, offset(s.fit, i - i % POINTS))
            )
        copy(s.fit, draft, POINTS * s.channels)
        if change <= 0.1:
            return error if channels_resolved(s, s.t, s.t_new) else max(error, 10.0)
        if iteration > 1 and change > 0.7 * previous:
            break
        previous = change
    return 100.0


@native
def _first_step(s: Work) -> float:
    """Guess a step from the sizes of the state and its first two derivatives, after Hairer and Wanner."""
    room = s.limit - s.t
    if s.n == 0:
        return room
    copy(s.x, s.x_new, s.n)
    size, speed = math.sqrt(_scaled_squares(s, s.x) / s.n), math.sqrt(_scaled_squares(s, s.k) / s.n)
    h = min(1e-6 if min(size, speed) < 1e-5 else 0.01 * size / speed, room, s.shortest_lag)
    for i in range(s.n):
        s.trial[i] = s.x[i] + h * s.k[i]
    rates(s, s.t + h, s.trial, s.work)
    for i in range(s.n):
        s.work[i] -= s.k[i]
    fastest = max(speed, math.sqrt(_scaled_squares(s, s.work) / s.n) / h)
    if 1e-15 < fastest < math.inf:
        h = min(100 * h, (0.01 / fastest) ** (1 / 8 if s.method == DOP853 else 1 / 3))
    return max(h, 64 * slack(s.t))


@native
def _is_stiff(s: Work, h: float) -> bool:
    """Return whether stability has been holding DOP853's step far below what the rest of the run needs."""
    if (s.end - s.t) < s.stiff_steps * h or min(s.limit - s.t, s.shortest_lag, s.max_step) < 1000 * h:
        return False
    rise = run = 0.0
    for i in range(
        s.n
    ):  # the last two stages share their time, so their ratio estimates the fastest eigenvalue
        rise += (s.k[12 * s.stride + i] - s.k[11 * s.stride + i]) ** 2
        run += (s.x_new[i] - s.trial[i]) ** 2
    if h * h * rise > 25 * run:
        s.stiff_count += 1
        s.calm_count = 0
    else:
        s.calm_count += 1
        if s.calm_count >= 6:
            s.stiff_count = 0
    return s.stiff_count >= 25


@native
def _keep_failed_trial(s: Work) -> None:
    """Leave in `trial` the first stage whose derivative was not finite."""
    row = 1
    while row < _STAGE_COUNT[s.method] and all_finite(offset(s.k, row * s.stride), s.n):
        row += 1
    h = s.t_new - s.t
    _combine(s, row, row, h, 1.0, s.trial)
    s.trial_time = s.t + _FRACTIONS[s.method, row] * h


@native
def try_step(s: Work) -> int:
    """Try one step towards the limit. If it is accepted, the phase becomes DIGEST."""
    if s.h == 0:
        s.h = _first_step(s)
    h = min(s.h, s.max_step)
    if s.shortest_lag < h < 8 * s.shortest_lag and s.method != RK4:  # cheaper than iterating
        h = s.shortest_lag
    stretch = 1e-9 if s.method == RK4 or h < s.h else 0.01  # leaves no sliver before the limit
    s.t_new = s.limit if s.t + h * (1 + stretch) + slack(s.limit) >= s.limit else s.t + h
    h = s.t_new - s.t
    s.tentative = 0
    if h > s.shortest_lag + 4 * slack(s.t_new):
        error = _attempt_past_delay(s)
    else:
        error = _attempt(s)
        dense = s.channels + s.guards > 0 or s.times[s.next_time] < s.t_new - slack(s.t_new)
        if error <= 1 and (dense or s.t_new < s.limit) and not _complete(s, dense):
            error = math.nan
    factor = 0.9 / (math.sqrt(math.sqrt(math.sqrt(error))) if s.method == DOP853 else error ** (1 / 3))
    if not error <= 1:
        s.rejected += 1
        s.failed_trial = error != error
        s.h = h * (factor if factor > 0.2 else 0.2)
        s.restarted = -1
        if s.h > slack(s.t) + 1e-22 * (s.end - s.start) and not (s.failed_trial and s.method == RK4):
            return PAUSED
        if s.failed_trial:
            _keep_failed_trial(s)
        return NOT_FINITE if s.failed_trial else STEP_TOO_SMALL
    if s.method == RK4:
        s.h = s.max_step
    elif h > 0.99 * s.h:
        s.h = h * min(factor, 1.0 if s.restarted < 0 else 10.0)  # no growth straight after a rejection
    else:  # a step that was cut short says little about a longer one
        s.h = max(s.h, h * min(factor, 10.0))
    s.restarted = 0
    s.steps += 1
    s.phase, s.cursor = DIGEST, s.t
    return STIFF if s.stiff_steps and not s.tentative and _is_stiff(s, h) else PAUSED


@native
def carry_derivative(s: Work) -> None:
    """Start the next step from the derivative at the end of this one."""
    copy(offset(s.k, _STAGE_COUNT[s.method] * s.stride), s.k, s.n)
