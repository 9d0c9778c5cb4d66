"""The exponential method's solution within a step.

With a Jacobian V Λ W that Python has diagonalized, the state is x + V d, where d' = Λ d + g and
g = W f - Λ d is all that Λ leaves out. The method takes g as a polynomial in time, for which d is known
exactly, however fast the modes. A modal vector is `modes` real parts, then as many imaginary parts.
"""

from __future__ import annotations

import math

import numpy as np

from .._codes import LANES, MOTIONS, NODES, TERMS, VECTORS, WEIGHTS
from ._basics import Pointer, Work, native, offset
from ._routines import matrix_product
from ._vectors import add_product, add_scaled, load, store, zeros

FRACTIONS = np.append(
    (np.polynomial.Legendre([0] * (NODES - 1) + [-1, 1]).roots()[:-1].astype(float) + 1) / 2, 1.0
)


@native
def modal(s: Work, number: int) -> Pointer:
    return offset(s.tables, 2 * s.modes * number)


@native
def to_modes(s: Work) -> Pointer:
    return offset(modal(s, VECTORS), LANES + 2 * s.modes * s.stride)


@native
def fill_weights(s: Work, fraction: float, weights: Pointer) -> None:
    """Find each mode's response, at a fraction of the step, to each power of time in g."""
    s.factorings += 1
    m, length = s.modes, fraction * (s.t_new - s.t)
    for i in range(m):
        a, b = s.tables[i] * length, s.tables[m + i] * length
        size = a * a + b * b
        # With z = a + ib, I(k) = ∫ exp(z (1 - u)) u^k du from 0 to 1, and z I(k) = k I(k - 1) - 1.
        if size < 2:  # only the way down is stable
            re = im = 0.0
            for k in range(20 if size > 1e-3 else 11, 0, -1):
                inverse = 1 / k
                re, im = (a * re - b * im + 1) * inverse, (a * im + b * re) * inverse
                if k <= NODES:
                    weights[2 * m * (k - 1) + i], weights[2 * m * (k - 1) + m + i] = re, im
        else:
            decay = math.exp(a)
            re, im, a, b = decay * math.cos(b), decay * math.sin(b), a / size, b / size
            for k in range(NODES):
                re, im = max(k, 1) * re - 1, max(k, 1) * im
                re, im = a * re + b * im, a * im - b * re
                weights[2 * m * k + i], weights[2 * m * k + m + i] = re, im
    for k in range(NODES):
        for i in range(2 * m * k, 2 * m * (k + 1)):
            weights[i] *= length
        length *= fraction


@native
def respond(s: Work, weights: Pointer, motion: Pointer) -> None:
    m, terms = s.modes, modal(s, TERMS)
    for i in range(0, m, LANES):
        re = im = crossed = zeros()
        for at in range(i, 2 * m * NODES, 2 * m):
            a, b, c, d = load(weights, at), load(weights, at + m), load(terms, at), load(terms, at + m)
            re, crossed, im = add_product(re, a, c), add_product(crossed, b, d), add_product(im, a, d)
            im = add_product(im, b, c)
        store(motion, i, add_scaled(re, -1.0, crossed))
        store(motion, m + i, im)


@native
def modal_state(s: Work, fraction: float, out: Pointer) -> None:
    weights, motion = modal(s, WEIGHTS + NODES * NODES), modal(s, MOTIONS)
    fill_weights(s, fraction, weights)
    respond(s, weights, motion)
    matrix_product(motion, out, modal(s, VECTORS))
    for i in range(s.n):
        out[i] += s.x[i]
