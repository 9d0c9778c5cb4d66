"""Exponential collocation at the five Radau points, which steps over fast linear modes. See _modal.py.

No node lies at the step's start, so a transient that a tick sets off does not spoil the polynomial.
Rows 1 to 5 of `k` are the states at the nodes, and rows 6 to 10 their derivatives.
"""

from __future__ import annotations

import math

import numpy as np

from .._codes import FORCES, LANES, MOTIONS, NODES, OPENING, TERMS, VECTORS, WEIGHTS, Status
from ._basics import Pointer, Work, all_finite, copy, native, offset, slack
from ._history import rates
from ._modal import (
    FRACTIONS,
    fill_weights,
    modal,
    respond,
    to_modes,
)
from ._routines import matrix_product
from ._stepping import accept, choose_end, reject, scaled_size
from ._vectors import add_scaled, load, store, zeros

_TO_TERMS = np.ascontiguousarray(np.linalg.inv(np.vander(FRACTIONS, increasing=True)))
_LAST_TERM = (
    0.5 / 70
)  # Legendre's of degree 4 leads with 70. What rings between nodes may act for half a step.
_SETTLED = 0.02  # the error, in tolerances, that the iteration may leave
_SWEEPS = 9


@native
def _five_products(data: Pointer, vectors: Pointer, gap: int, results: Pointer, stride: int) -> None:
    """Multiply five vectors, `gap` apart, by a matrix, which is then read from memory only once."""
    columns = int(data[1])
    for i in range(0, int(data[0]), LANES):
        panel = offset(data, LANES + i * columns)
        a = b = c = d = e = zeros()
        for j in range(columns):
            column = load(panel, LANES * j)
            a, b = add_scaled(a, vectors[j], column), add_scaled(b, vectors[gap + j], column)
            c, d = add_scaled(c, vectors[2 * gap + j], column), add_scaled(d, vectors[3 * gap + j], column)
            e = add_scaled(e, vectors[4 * gap + j], column)
        store(results, i, a)
        store(results, stride + i, b)
        store(results, 2 * stride + i, c)
        store(results, 3 * stride + i, d)
        store(results, 4 * stride + i, e)


@native
def _move(s: Work) -> float:
    """Find the states at the nodes from the present g. Return how far that moved the last, in tolerances."""
    states = offset(s.k, s.stride)
    for node in range(NODES):
        respond(s, modal(s, WEIGHTS + NODES * node), modal(s, MOTIONS + node))
    _five_products(modal(s, VECTORS), modal(s, MOTIONS), 2 * s.modes, states, s.stride)
    for at in range(0, NODES * s.stride, s.stride):
        for i in range(0, s.stride, LANES):
            store(states, at + i, add_scaled(load(states, at + i), 1.0, load(s.x, i)))
    last = offset(s.k, NODES * s.stride)
    for i in range(s.n):
        s.work[i], s.x_new[i] = last[i] - s.x_new[i], last[i]
    return scaled_size(s, s.work)


@native
def _refit(s: Work, h: float) -> bool:
    """Fit g to the derivatives at the nodes. Return False, with the node in `trial`, if one is not finite."""
    m, poles, slopes = s.modes, s.tables, offset(s.k, (1 + NODES) * s.stride)
    for node in range(NODES):
        s.trial_time, state = s.t + FRACTIONS[node] * h, offset(s.k, (1 + node) * s.stride)
        rates(s, s.trial_time, state, offset(slopes, node * s.stride))
        if not all_finite(offset(slopes, node * s.stride), s.n):
            copy(state, s.trial, s.n)
            return False
    _five_products(to_modes(s), slopes, s.stride, modal(s, FORCES), 2 * m)
    for node in range(NODES):
        g, d = modal(s, FORCES + node), modal(s, MOTIONS + node)
        for i in range(m):
            g[i] -= poles[i] * d[i] - poles[m + i] * d[m + i]
            g[m + i] -= poles[i] * d[m + i] + poles[m + i] * d[i]
    forces = modal(s, FORCES)
    for i in range(0, 2 * m, LANES):
        first = load(forces, i)  # taken out, so that a large constant leaves no rounding in the other terms
        for term in range(NODES):
            total = zeros() if term else first
            for node in range(1, NODES):
                change = add_scaled(load(forces, 2 * m * node + i), -1.0, first)
                total = add_scaled(total, _TO_TERMS[term, node], change)
            store(modal(s, TERMS + term), i, total)
    return True


@native
def _iterate(s: Work, h: float) -> float:
    """Make g and the motion agree. Return 1 if they do, 0 if they will not, and NaN as `_refit` says."""
    terms = modal(s, TERMS)
    matrix_product(s.k, modal(s, OPENING), to_modes(s))
    copy(modal(s, OPENING), terms, 2 * s.modes)
    for i in range(2 * s.modes, 2 * s.modes * NODES):
        terms[i] = 0.0
    _move(s)
    last = 0.0
    for sweep in range(_SWEEPS):
        if not _refit(s, h):
            return math.nan
        change = _move(s)
        if change < _SETTLED or change * change < _SETTLED * (last - change):
            return 1.0
        if sweep > 1 and not change < last:
            break
        last = change
    return 0.0


@native
def _error(s: Work, h: float) -> float:
    """Return the effect of g's last term, and of what g did before the first node, in tolerances."""
    m, poles, effect = s.modes, s.tables, modal(s, FORCES)
    first, last, opening = modal(s, TERMS), modal(s, TERMS + NODES - 1), modal(s, OPENING)
    unseen = 0.0  # the slowest transient that is over by the first node
    for i in range(m):
        if -poles[i] * FRACTIONS[0] * h > 1:
            unseen = max(unseen, -1 / poles[i])
    for i in range(m):
        # A ringing mode adds up what it is given, as a slow one does. Only decay forgets it.
        memory = h / max(1.0, -poles[i] * h / 6)
        for at in range(i, 2 * m, m):
            effect[at] = memory * (_LAST_TERM * last[at] + unseen / h * (opening[at] - first[at]))
    matrix_product(effect, s.error, modal(s, VECTORS))
    return scaled_size(s, s.error)


@native
def exponential_step(s: Work) -> int:
    h = choose_end(s)
    if abs(h - s.tabled_h) > slack(s.t_new) / 4:
        for node in range(NODES):
            fill_weights(s, FRACTIONS[node], modal(s, WEIGHTS + NODES * node))
        s.tabled_h = h
    agreed = _iterate(s, h)
    if agreed != 1:
        return reject(s, 0.4 + agreed)
    error = _error(s, h) * s.caution
    factor = 0.9 / error**0.2
    if not error <= 1:
        return reject(s, min(factor, 0.7))
    planned = h * min(factor, 1.0 if s.retrying else 5.0)
    s.error_weight = 0.05  # the estimate is of a term that the step includes
    accept(s)
    if planned > 1.2 * s.h or (
        planned < 0.9 * h and h > 0.5 * s.h
    ):  # a small change is not worth new weights
        s.h = planned
    return Status.PAUSED
