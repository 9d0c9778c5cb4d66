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
    LANES,
    NOT_FINITE,
    PAUSED,
    POINTS,
    RK4,
    STAGES,
    STEP_TOO_SMALL,
    STIFF,
)
from ._basics import Pointer, Work, all_finite, copy, native, offset, slack
from ._bends import bent_by_end, first_bend, hold_bends, release_bends
from ._history import evaluate, rates
from ._monitors import channel_tolerance, channels_resolved, fit_monitors
from ._vectors import add_scaled, load, store, zeros

# For each method, row i weighs the derivatives for stage i. The row after its stages is the step itself.
_ERROR, _ROUGH_ERROR, _DENSE = STAGES, STAGES + 1, STAGES + 2
_WEIGHTS = np.zeros((3, _DENSE + 4, STAGES))
_eighth, _third = integrate.DOP853, integrate.RK23
_WEIGHTS[DOP853, :13, :12] = np.vstack([_eighth.A, _eighth.B])
_WEIGHTS[DOP853, 13:STAGES], _WEIGHTS[DOP853, _DENSE:] = _eighth.A_EXTRA, _eighth.D
_WEIGHTS[DOP853, _ERROR, :13], _WEIGHTS[DOP853, _ROUGH_ERROR, :13] = _eighth.E5, _eighth.E3
_WEIGHTS[BS3, :4, :3], _WEIGHTS[BS3, _ERROR, :4] = np.vstack([_third.A, _third.B]), _third.E
_WEIGHTS[RK4, 1:5, :4] = np.array([[3, 0, 0, 0], [0, 3, 0, 0], [0, 0, 6, 0], [1, 2, 2, 1]]) / 6
# The pair's own estimate vanishes where the step equals a time constant. The midpoint rule's does not.
_WEIGHTS[BS3, _ROUGH_ERROR, :3] = (_third.B - [0, 1, 0]) / 8
_FRACTIONS = np.zeros((3, STAGES))
_FRACTIONS[DOP853] = np.r_[_eighth.C, 1, _eighth.C_EXTRA]
_FRACTIONS[BS3, :4], _FRACTIONS[RK4, :5] = np.r_[_third.C, 1], [0, 0.5, 0.5, 1, 1]
_WIDEST_SWING = 4000  # the last dense term, in tolerances; it weighs at most 1/120 in the output
_STAGE_COUNT = np.array([12, 3, 4])
_TERM_COUNTS = np.count_nonzero(_WEIGHTS, axis=2)
_TERM_STAGES = np.argsort(_WEIGHTS == 0, axis=2, kind="stable")
_TERM_WEIGHTS = np.take_along_axis(_WEIGHTS, _TERM_STAGES, axis=2)


@native
def _combine(s: Work, row: int, h: float, base: Pointer, out: Pointer) -> None:
    """out = base + h * (the row's weighted sum of the derivatives)."""
    k, stride, method = s.k, s.stride, s.method
    for i in range(0, stride, 2 * LANES):
        j = min(i + LANES, stride - LANES)  # two sums at once hide each other's latency
        a = b = zeros()
        for term in range(_TERM_COUNTS[method, row]):
            weight, stage = (
                _TERM_WEIGHTS[method, row, term],
                offset(k, _TERM_STAGES[method, row, term] * stride),
            )
            a, b = add_scaled(a, weight, load(stage, i)), add_scaled(b, weight, load(stage, j))
        a, b = add_scaled(load(base, i), h, a), add_scaled(load(base, j), h, b)
        store(out, i, a)
        store(out, j, b)


@native
def _stage(s: Work, row: int, x: Pointer) -> None:
    h = s.t_new - s.t
    _combine(s, row, h, s.x, x)
    rates(s, s.t + _FRACTIONS[s.method, row] * h, x, offset(s.k, row * s.stride))


@partial(native, fastmath={"reassoc", "nsz"})
def _scaled_squares(s: Work, values: Pointer) -> float:
    total, x, x_new, atol, rtol = 0.0, s.x, s.x_new, s.atol, s.rtol
    for i in range(s.stride):
        scaled = values[i] / (atol + rtol * max(abs(x[i]), abs(x_new[i])))
        total += scaled * scaled
    return total


@native
def _attempt(s: Work) -> float:
    """Step from t to t_new. Return the error as a fraction of the tolerance, or NaN."""
    h, stages = s.t_new - s.t, _STAGE_COUNT[s.method]
    for row in range(1, stages):
        _stage(s, row, s.trial)
    _combine(s, stages, h, s.x, s.x_new)
    if not all_finite(s.x_new, s.stride):
        return math.nan
    if s.method == RK4 or s.n == 0:
        return 0.0
    if s.method == BS3:
        _stage(s, stages, s.x_new)
        _combine(s, _ERROR, h, s.nothing, s.work)
        own = _scaled_squares(s, s.work)
        _combine(s, _ROUGH_ERROR, h, s.nothing, s.work)
        other = _scaled_squares(s, s.work)
        return math.sqrt((other if other > own else own) / s.n)
    _combine(s, _ROUGH_ERROR, h, s.nothing, s.work)
    rough = _scaled_squares(s, s.work)
    _combine(s, _ERROR, h, s.nothing, s.work)
    fine = _scaled_squares(s, s.work)
    return fine / math.sqrt((fine + 0.01 * rough) * s.n) if fine != 0 else 0.0


@native
def finish_sketch(s: Work) -> None:
    """Raise DOP853's dense output from a cubic to its full order, which takes three more stages."""
    if s.sketched:
        s.sketched = 0
        for row in range(_STAGE_COUNT[DOP853] + 1, STAGES):
            _stage(s, row, s.work)
        for term in range(4):
            _combine(s, _DENSE + term, s.t_new - s.t, s.nothing, offset(s.dense, (3 + term) * s.stride))


@native
def _complete(s: Work, dense: bool) -> bool:
    """Add the derivative at the step's end and, if asked, the dense output. Return whether all is finite."""
    h, stages, m = s.t_new - s.t, _STAGE_COUNT[s.method], s.stride
    if s.method != BS3:
        _stage(s, stages, s.x_new)
    if not dense and not s.bend_count:
        return all_finite(offset(s.k, stages * m), s.n)
    for i in range(0, m, LANES):
        change = add_scaled(load(s.x_new, i), -1.0, load(s.x, i))
        lead = add_scaled(add_scaled(zeros(), h, load(s.k, i)), -1.0, change)
        store(s.dense, i, change)
        store(s.dense, m + i, lead)
        store(s.dense, 2 * m + i, add_scaled(add_scaled(change, -1.0, lead), -h, load(s.k, stages * m + i)))
    s.sketched = s.method == DOP853
    if dense:
        finish_sketch(s)
    else:  # the cubic is enough to tell whether a kink is near
        for i in range(3 * m, DENSE_TERMS * m, LANES):
            store(s.dense, i, zeros())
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
def _attempt_to_bend(s: Work, rough_error: float) -> float:
    """Take a step with the kinks held, and use it as far as the first of them."""
    hold_bends(s)
    error = _attempt(s)
    if error <= 1 and _complete(s, True):
        s.t_used = first_bend(s, s.t, s.t_new)
    elif not error > 1:
        error = rough_error
    release_bends(s)
    return error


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
    _combine(s, row, h, s.x, s.trial)
    s.trial_time = s.t + _FRACTIONS[s.method, row] * h


@native
def try_step(s: Work) -> int:
    """Try one step towards the limit. If it is accepted, the phase becomes DIGEST."""
    if s.h == 0:
        s.h = _first_step(s)
    aimed = s.aim < math.inf
    h, s.aim = min(s.h, s.max_step, (s.aim - s.t) * (1 + 5e-6)), math.inf
    if s.shortest_lag < h < 8 * s.shortest_lag and s.method != RK4:  # cheaper than iterating
        h = s.shortest_lag
    stretch = 1e-9 if s.method == RK4 or h < s.h else 0.01  # leaves no sliver before the limit
    s.t_new = s.limit if s.t + h * (1 + stretch) + slack(s.limit) >= s.limit else s.t + h
    h = s.t_new - s.t
    s.tentative, s.t_used = 0, s.t_new
    if h > s.shortest_lag + 4 * slack(s.t_new):
        error = _attempt_past_delay(s)
    elif aimed:
        error = _attempt_to_bend(s, 2.0)
    else:
        error = _attempt(s)
        read = s.channels + s.guards > 0 or s.times[s.next_time] < s.t_new - slack(s.t_new)
        if error > 1 and s.bend_count and bent_by_end(s):
            error = _attempt_to_bend(s, error)
        elif error <= 1 and (read or s.bend_count or s.t_new < s.limit) and not _complete(s, read):
            error = math.nan
        elif error <= 1 and read and s.method == DOP853 and s.n:
            # Past its stable range the method can land well and still swing wide in between.
            swing = (
                math.sqrt(_scaled_squares(s, offset(s.dense, (DENSE_TERMS - 1) * s.stride)) / s.n)
                / _WIDEST_SWING
            )
            error = swing if swing > 1 else error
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
    if s.method == DOP853:  # a little memory of the last error damps the swings at the limit of stability
        factor *= math.sqrt(math.sqrt(math.sqrt(math.sqrt(math.sqrt(max(s.last_error, 1e-2))))))
        s.last_error = error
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
    if s.t < s.t_new:
        rates(s, s.t, s.x, s.k)
    else:
        copy(offset(s.k, _STAGE_COUNT[s.method] * s.stride), s.k, s.stride)
