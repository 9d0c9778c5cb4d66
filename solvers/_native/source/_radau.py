"""Radau IIA of order 5, after Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8.

`tables` holds the Jacobian (n²), the factors for the real eigenvalue (n² and n pivots) and those for the
complex pair, as one real system (4 n² and 2 n pivots), then its right side (2 n). They outlast ticks.
Rows 1 to 3 of `k` are the stages' changes of state, rows 4 to 6 their derivatives, and 7 to 9 a correction.
"""

from __future__ import annotations

import math

import numpy as np

from .._codes import DENSE_TERMS, Status
from ._basics import Pointer, Work, all_finite, copy, native, offset, slack
from ._history import rates
from ._jacobian import jacobian
from ._stepping import accept, choose_end, is_read, reject, scaled_size

_C = np.array([0.4 - 0.1 * 6**0.5, 0.4 + 0.1 * 6**0.5, 1.0])
_POWERS = np.arange(1, 4)
_SLOPES = (_POWERS * _C[:, None] ** (_POWERS - 1)) @ np.linalg.inv(_C[:, None] ** _POWERS)  # at the nodes
_values, _vectors = np.linalg.eig(_SLOPES)
_real, _pair = np.argmin(np.abs(_values.imag)), np.argmax(_values.imag)
_T = np.column_stack([_vectors[:, _real].real, _vectors[:, _pair].real, _vectors[:, _pair].imag])
_T_INVERSE = np.ascontiguousarray(np.linalg.inv(_T))
_GAMMA, _ALPHA, _BETA = float(_values[_real].real), float(_values[_pair].real), float(_values[_pair].imag)
_START_SLOPE = np.linalg.inv(_C[:, None] ** _POWERS)[0].copy()
_TO_DENSE = np.ascontiguousarray(np.linalg.inv(np.column_stack([_C, _C * (1 - _C), _C * _C * (1 - _C)])))
_CHECK = 0.4  # where the polynomial strays furthest
_ITERATIONS = 7


@native
def _factor(a: Pointer, n: int) -> None:
    """Overwrite a matrix with its triangular factors, and the n numbers after it with the pivots."""
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i * n + k]) > abs(a[pivot * n + k]):
                pivot = i
        a[n * n + k] = pivot
        top, other = offset(a, k * n), offset(a, pivot * n)
        for j in range(n):
            top[j], other[j] = other[j], top[j]
        for i in range(k + 1, n):
            row = offset(a, i * n)
            if row[k]:
                row[k] = factor = row[k] / top[k]
                for j in range(k + 1, n):
                    row[j] -= factor * top[j]


@native
def _substitute(a: Pointer, b: Pointer, n: int) -> None:
    for k in range(n):
        pivot = int(a[n * n + k])
        total, b[pivot] = b[pivot], b[k]
        for j in range(k):
            total -= a[k * n + j] * b[j]
        b[k] = total
    for k in range(n - 1, -1, -1):
        total = b[k]
        for j in range(k + 1, n):
            total -= a[k * n + j] * b[j]
        b[k] = total / a[k * n + k]


@native
def _row(s: Work, number: int) -> Pointer:
    return offset(s.k, number * s.stride)


@native
def _prepare(s: Work, h: float) -> None:
    """Renew the Jacobian if it was asked for, and the factors if it or the step has changed."""
    n = s.n
    if s.jacobian_age < 0:
        jacobian(s, s.t, s.x, s.tables)
        s.jacobian_age, s.tabled_h = 0, 0.0
    if abs(h - s.tabled_h) <= 0.02 * h:
        return
    single, double = offset(s.tables, n * n), offset(s.tables, 2 * n * n + n)
    for i in range(n):
        for j in range(n):
            diagonal, slope = (i == j) / h, s.tables[i * n + j]
            single[i * n + j] = _GAMMA * diagonal - slope
            double[2 * i * n + j] = double[2 * (n + i) * n + n + j] = _ALPHA * diagonal - slope
            double[2 * i * n + n + j], double[2 * (n + i) * n + j] = _BETA * diagonal, -_BETA * diagonal
    _factor(single, n)
    _factor(double, 2 * n)
    s.tabled_h, s.factorings = h, s.factorings + 1


@native
def _guess(s: Work, h: float) -> None:
    """Start the stages from the last step's polynomial, carried on."""
    m, fresh = s.stride, s.restarted or not h < 10 * s.last_h
    for stage in range(3):
        z, a = _row(s, 1 + stage), 1 + _C[stage] * h / s.last_h
        for i in range(s.n):
            d = s.dense[i]
            z[i] = 0.0 if fresh else a * (d + (1 - a) * (s.dense[m + i] + a * s.dense[2 * m + i])) - d


@native
def _correct(s: Work, h: float) -> float:
    """Make one Newton iteration. Return its size in tolerances, or NaN with the bad stage in `trial`."""
    n, m, k = s.n, s.stride, s.k
    for stage in range(3):
        for i in range(n):
            s.trial[i] = s.x[i] + k[(1 + stage) * m + i]
        s.trial_time = s.t + _C[stage] * h
        rates(s, s.trial_time, s.trial, _row(s, 4 + stage))
        if not all_finite(_row(s, 4 + stage), n):
            return math.nan
    pair = offset(s.tables, 6 * n * n + 3 * n)
    for i in range(n):
        s.work[i] = pair[i] = pair[n + i] = 0.0
        for stage in range(3):
            slope = _SLOPES[stage, 0] * k[m + i] + _SLOPES[stage, 1] * k[2 * m + i]
            defect = k[(4 + stage) * m + i] - (slope + _SLOPES[stage, 2] * k[3 * m + i]) / h
            s.work[i] += _T_INVERSE[0, stage] * defect
            pair[i] += _T_INVERSE[1, stage] * defect
            pair[n + i] += _T_INVERSE[2, stage] * defect
    _substitute(offset(s.tables, n * n), s.work, n)
    _substitute(offset(s.tables, 2 * n * n + n), pair, 2 * n)
    size = 0.0
    for stage in range(2, -1, -1):
        for i in range(n):
            change = _T[stage, 0] * s.work[i] + _T[stage, 1] * pair[i] + _T[stage, 2] * pair[n + i]
            s.error[i] = change
            k[(1 + stage) * m + i] += change
            s.x_new[i] = s.x[i] + k[3 * m + i]
        size += scaled_size(s, s.error) / 3
    return size if size == size else math.inf


@native
def _solve_stages(s: Work, h: float) -> float:
    """Return how fast the iteration contracted: 1 if it did not converge, and NaN as `_correct` does."""
    enough, last = max(2e-15 / s.rtol, min(0.03, math.sqrt(s.rtol))), math.inf
    for iteration in range(_ITERATIONS):
        size = _correct(s, h)
        rate = size / last
        if size != size:
            return size
        if size < 1e-3 * enough or (iteration and rate < 1 and size * rate < enough * (1 - rate)):
            return rate if iteration > 1 else 0.0
        if iteration and size < 0.03 and not rate < 0.9:  # only rounding is left
            return 0.0
        if not rate < 1:
            break
        last = size
    return 1.0


@native
def _filtered_error(s: Work, slope: Pointer, h: float) -> float:
    """Compare a derivative at the start with the polynomial's, and damp what the stiff modes forget."""
    m, k = s.stride, s.k
    for i in range(s.n):
        own = _START_SLOPE[0] * k[m + i] + _START_SLOPE[1] * k[2 * m + i] + _START_SLOPE[2] * k[3 * m + i]
        s.error[i] = slope[i] - own / h
    _substitute(offset(s.tables, s.n * s.n), s.error, s.n)
    return scaled_size(s, s.error)


@native
def _error_inside(s: Work, terms: Pointer, h: float) -> float:
    """Return the polynomial's error within the step. A stiff state can end right and be wrong there."""
    m, a = s.stride, _CHECK
    for i in range(s.n):
        s.trial[i] = s.x[i] + a * (terms[i] + (1 - a) * (terms[m + i] + a * terms[2 * m + i]))
    rates(s, s.t + a * h, s.trial, s.work)
    for i in range(s.n):
        s.work[i] -= (terms[i] + (1 - 2 * a) * terms[m + i] + a * (2 - 3 * a) * terms[2 * m + i]) / h
    _substitute(offset(s.tables, s.n * s.n), s.work, s.n)
    return scaled_size(s, s.work)


@native
def _error(s: Work, h: float) -> float:
    """Return the step's error in tolerances, and leave its polynomial in rows 7 to 9."""
    m, terms, read = s.stride, _row(s, 7), is_read(s) or s.bend_count > 0
    for term in range(3):
        for i in range(s.n):
            terms[term * m + i] = _TO_DENSE[term, 0] * s.k[m + i] + _TO_DENSE[term, 1] * s.k[2 * m + i]
            terms[term * m + i] += _TO_DENSE[term, 2] * s.k[3 * m + i]
    error = _filtered_error(s, s.k, h)
    if error > 1 and (s.restarted or s.retrying) and not read:  # a fast transient may be stepped over
        for i in range(s.n):
            s.trial[i] = s.x[i] + s.error[i]
        rates(s, s.t, s.trial, s.work)
        error = min(error, _filtered_error(s, s.work, h))
    return max(error, _error_inside(s, terms, h)) if error <= 1 and read else error


@native
def radau_step(s: Work) -> int:
    if s.restarted and s.opening_h and not s.retrying:  # each tick sets off the same transient
        s.h = min(s.h, s.opening_h)
    h = choose_end(s)
    _prepare(s, h)
    _guess(s, h)
    rate = _solve_stages(s, h)
    if not rate < 1:
        if s.jacobian_age > 0:
            s.jacobian_age = -1
            return Status.PAUSED
        return reject(s, 0.5 * rate)
    error = _error(s, h)
    factor = 0.9 / math.sqrt(math.sqrt(error))
    if not error <= 1:
        return reject(s, factor)
    factor = min(factor, 1.0 if s.retrying else 8.0)
    planned = s.h if 0.9 < factor < 1.3 else h * factor  # a small change is not worth new factors
    if s.restarted and h > 1000 * slack(s.t):
        s.opening_h = planned if h > 0.5 * s.h else max(s.h, planned)
    copy(_row(s, 7), s.dense, 3 * s.stride)
    for i in range(3 * s.stride, DENSE_TERMS * s.stride):
        s.dense[i] = 0.0
    s.last_h, s.error_weight = h, 0.3  # the estimate is of a lower order than the step
    s.jacobian_age = -1 if rate > 0.01 else s.jacobian_age + 1
    accept(s)
    s.h = planned if h > 0.5 * s.h else max(s.h, planned)
    return Status.PAUSED
