"""Explicit Runge-Kutta steps with error control and dense output."""

from __future__ import annotations

import math

import numpy as np
from scipy import integrate

from .._codes import DENSE_TERMS, LANES, POINTS, STAGES, Method, Status
from ._basics import Pointer, Work, all_finite, copy, native, offset, slack
from ._bends import bent_by_end, first_bend, hold_bends, release_bends
from ._history import evaluate, rates
from ._monitors import channel_tolerance, channels_resolved, fit_monitors
from ._stepping import accept, choose_end, is_read, reject, scaled_size, scaled_squares
from ._vectors import add_scaled, load, store, zeros

DOP853, BS3, RK4 = map(int, (Method.DOP853, Method.BS3, Method.RK4))  # plain numbers, to index the tables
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
FRACTIONS = np.zeros((3, STAGES))
FRACTIONS[DOP853] = np.r_[_eighth.C, 1, _eighth.C_EXTRA]
FRACTIONS[BS3, :4], FRACTIONS[RK4, :5] = np.r_[_third.C, 1], [0, 0.5, 0.5, 1, 1]
_WIDEST_SWING = 4000  # the last dense term, in tolerances; it weighs at most 1/120 in the output
_STAGE_COUNT = np.array([12, 3, 4])
TERM_COUNTS = np.count_nonzero(_WEIGHTS, axis=2)
TERM_STAGES = np.argsort(_WEIGHTS == 0, axis=2, kind="stable")
TERM_WEIGHTS = np.take_along_axis(_WEIGHTS, TERM_STAGES, axis=2)


@native
def _combine(s: Work, row: int, h: float, base: Pointer, out: Pointer) -> None:
    """out = base + h * (the row's weighted sum of the derivatives)."""
    k, stride, method = s.k, s.stride, s.method
    for i in range(0, stride, 2 * LANES):
        j = min(i + LANES, stride - LANES)  # two sums at once hide each other's latency
        a = b = zeros()
        for term in range(TERM_COUNTS[method, row]):
            weight, stage = (
                TERM_WEIGHTS[method, row, term],
                offset(k, TERM_STAGES[method, row, term] * stride),
            )
            a, b = add_scaled(a, weight, load(stage, i)), add_scaled(b, weight, load(stage, j))
        a, b = add_scaled(load(base, i), h, a), add_scaled(load(base, j), h, b)
        store(out, i, a)
        store(out, j, b)


@native
def _stage_point(s: Work, row: int, x: Pointer) -> float:
    """Put a stage's state in x, and return its time."""
    h = s.t_new - s.t
    _combine(s, row, h, s.x, x)
    return s.t + FRACTIONS[s.method, row] * h


@native
def _stage(s: Work, row: int, x: Pointer) -> None:
    if row < s.ready_stages:
        s.evaluations += 1
    else:
        rates(s, _stage_point(s, row, x), x, offset(s.k, row * s.stride))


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
        _combine(s, _ERROR, h, s.zeros, s.error)
        own, s.error_weight = scaled_squares(s, s.error), 1.0
        _combine(s, _ROUGH_ERROR, h, s.zeros, s.work)
        other = scaled_squares(s, s.work)
        return math.sqrt((other if other > own else own) / s.n)
    _combine(s, _ROUGH_ERROR, h, s.zeros, s.work)
    rough = scaled_squares(s, s.work)
    _combine(s, _ERROR, h, s.zeros, s.error)
    fine = scaled_squares(s, s.error)
    s.error_weight = math.sqrt(fine / (fine + 0.01 * rough)) if fine != 0 else 0.0
    return fine / math.sqrt((fine + 0.01 * rough) * s.n) if fine != 0 else 0.0


@native
def finish_sketch(s: Work) -> None:
    """Raise DOP853's dense output from a cubic to its full order, which takes three more stages."""
    if s.sketched:
        s.sketched = 0
        for row in range(_STAGE_COUNT[DOP853] + 1, STAGES):
            _stage(s, row, s.work)
        for term in range(4):
            _combine(s, _DENSE + term, s.t_new - s.t, s.zeros, offset(s.dense, (3 + term) * s.stride))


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
    s.ready_stages = 0
    error = _attempt(s)
    if error <= 1 and _complete(s, True):
        s.t_used = first_bend(s, s.t, s.t_new)
    elif not error > 1:
        error = rough_error
    release_bends(s)
    return error


@native
def _keep_failed_trial(s: Work) -> None:
    """Leave in `trial` the first stage whose derivative was not finite."""
    row = 1
    while row < _STAGE_COUNT[s.method] and all_finite(offset(s.k, row * s.stride), s.n):
        row += 1
    s.trial_time = _stage_point(s, row, s.trial)


@native
def _plain_attempt(s: Work) -> float:
    """Take a step that is aimed at no kink, and complete it as far as the driver needs."""
    error, read = _attempt(s), is_read(s)
    if error > 1 and s.bend_count and bent_by_end(s):
        return _attempt_to_bend(s, error)
    if not error <= 1:
        return error
    if (read or s.bend_count or s.t_new < s.limit) and not _complete(s, read):
        return math.nan
    if read and s.method == DOP853 and s.n:
        # Past its stable range the method can land well and still swing wide in between.
        swing = scaled_size(s, offset(s.dense, (DENSE_TERMS - 1) * s.stride)) / _WIDEST_SWING
        return swing if swing > 1 else error
    return error


@native
def _next_length(s: Work, h: float, factor: float, error: float) -> float:
    if s.method == RK4:
        return s.max_step
    if s.method == DOP853:  # a little memory of the last error damps the swings at the limit of stability
        factor *= math.sqrt(math.sqrt(math.sqrt(math.sqrt(math.sqrt(max(s.last_error, 1e-2))))))
        s.last_error = error
    if h > 0.99 * s.h:
        return h * min(factor, 1.0 if s.retrying else 10.0)  # no growth straight after a rejection
    return max(s.h, h * min(factor, 10.0))  # a step that was cut short says little about a longer one


@native
def explicit_step(s: Work) -> int:
    h = choose_end(s)
    if h > s.shortest_lag + 4 * slack(s.t_new):
        error = _attempt_past_delay(s)
    elif s.aim < math.inf:
        error = _attempt_to_bend(s, 2.0)
    else:
        error = _plain_attempt(s)
    s.ready_stages = 0
    factor = 0.9 / (math.sqrt(math.sqrt(math.sqrt(error))) if s.method == DOP853 else error ** (1 / 3))
    if not error <= 1:
        status = reject(s, factor)
        if status == Status.NOT_FINITE:
            _keep_failed_trial(s)
        return status
    planned = _next_length(s, h, factor, error)
    accept(s)
    s.h = planned
    return Status.PAUSED


@native
def carry_derivative(s: Work) -> None:
    """Start the next step from the derivative at the end of this one."""
    if s.t < s.t_new:
        rates(s, s.t, s.x, s.k)
    else:
        copy(offset(s.k, _STAGE_COUNT[s.method] * s.stride), s.k, s.stride)
