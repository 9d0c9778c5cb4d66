"""How well the rounded coefficients of a polynomial in z fix a sampled system.

Fast sampling crowds the poles round z = 1, where the polynomial is a tiny difference of large terms. The
coefficients then no longer hold the system that they came from, and no realization can bring it back.
"""

import numpy as np
from numpy.polynomial import Polynomial

_ROUNDING = np.finfo(float).eps


def rounding_effect(denominator: np.ndarray) -> float:
    """Return the relative change that rounding the coefficients can make in the response near z = ±1."""
    rising = denominator[::-1]
    return max(_effect_near_one(rising * sign ** np.arange(len(rising))) for sign in (1, -1))


def _effect_near_one(rising: np.ndarray) -> float:
    shifted, noise = (
        Polynomial(np.trim_zeros(terms, "f"))(Polynomial([1, 1])).coef
        for terms in (rising, _ROUNDING * np.abs(rising))
    )
    # Terms in z − 1 that are lost in the noise are taken for integrators, and judged at the next pole.
    known = np.flatnonzero(np.abs(shifted) > 4 * noise[: len(shifted)])
    integrators, first = known[0], abs(shifted[known[0]])
    slowest = min([1.0, *((first / abs(shifted[k])) ** (1 / (k - integrators)) for k in known[1:])])
    return float(noise[0] / (first * slowest**integrators))
