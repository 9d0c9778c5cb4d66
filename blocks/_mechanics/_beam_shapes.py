"""Shape functions of a uniform beam that is clamped at one end, and the modes that they give.

A shape is a function of s, the fraction of the length.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev, Legendre
from numpy.polynomial.legendre import leggauss

from ...core import ParameterError

_PROBES = np.array([0.137, 0.419, 0.683, 0.971])

Basis: TypeAlias = Callable[[np.ndarray, int], np.ndarray]
"""Takes points s and the order of a derivative; returns a row for each shape."""


@dataclass(frozen=True)
class Modes:
    """Shapes for which ∫ φ φᵀ ds is the identity and the stiffness is diagonal, lowest first."""

    at: Basis
    stiffness: np.ndarray
    points: int  # enough Gauss points to integrate a product of two shapes


def bending_modes(shapes: str | Sequence[Callable[..., Any]], count: int) -> Modes:
    """Return the lowest modes of a named family of shapes, or of the user's functions."""
    if isinstance(shapes, str) or not count:
        return _named_bending_modes(shapes if count else "cantilever", count)
    marks = tuple((id(shape), *_values(_PROBES, shape, index)) for index, shape in enumerate(shapes))
    return _own_bending_modes(_Functions(marks, shapes), count)


@dataclass(frozen=True)
class _Functions:
    """A key for the user's shapes. It holds some of their values, since a function may read a variable."""

    marks: tuple[tuple[float, ...], ...]
    shapes: Sequence[Callable[..., Any]] = field(compare=False)


@lru_cache(maxsize=16)
def _own_bending_modes(functions: _Functions, count: int) -> Modes:
    return _ritz([_series(shape, index) for index, shape in enumerate(functions.shapes)], 2, count)


@lru_cache
def _named_bending_modes(shapes: str, count: int) -> Modes:
    if shapes == "cantilever":
        roots = _cantilever_roots(count)
        return Modes(lambda s, order: _cantilever(roots, s, order), roots**4, 4 * count + 16)
    return _ritz(_polynomials(count, 2), 2, count)


@lru_cache
def torsion_modes(count: int, *, polynomial: bool) -> Modes:
    """Return the modes of a shaft: exact ones, or polynomials if those are asked for."""
    if polynomial and count:
        return _ritz(_polynomials(count, 1), 1, count)
    waves = (np.arange(count)[:, None] + 0.5) * np.pi

    def sines(s: np.ndarray, order: int) -> np.ndarray:
        return np.sqrt(2) * waves**order * np.sin(waves * s + order * np.pi / 2)

    return Modes(sines, waves[:, 0] ** 2, 4 * count + 16)


_unit_gauss = lru_cache(leggauss)


def gauss(count: int, end: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return points and weights for an integral from 0 to `end`."""
    points, weights = _unit_gauss(count)
    return end * (points + 1) / 2, end * weights / 2


def _cantilever_roots(count: int) -> np.ndarray:
    """Solve cos β cosh β = -1, as cos β + sech β = 0, which cannot overflow."""
    roots = (np.arange(count) + 0.5) * np.pi
    for _ in range(8):
        sech = 2 * np.exp(-roots) / (1 + np.exp(-2 * roots))
        roots += (np.cos(roots) + sech) / (np.sin(roots) + sech * np.tanh(roots))
    return roots


def _cantilever(roots: np.ndarray, s: np.ndarray, order: int) -> np.ndarray:
    """Return cosh βs - cos βs - σ (sinh βs - sin βs), signed to be +2 at the tip.

    It is written in decaying exponentials: as it stands it loses every digit by the twelfth mode.
    """
    beta = roots[:, None]
    decay = np.exp(-beta)
    growing = (np.sin(beta) - np.cos(beta) - decay) / (1 - decay**2 + 2 * decay * np.sin(beta))
    sigma = 1 - 2 * growing * decay
    phase = beta * s + order * np.pi / 2
    ends = growing * np.exp(beta * (s - 1)) + (-1) ** order * (1 + sigma) / 2 * np.exp(-beta * s)
    sign = (-1.0) ** np.arange(len(roots))[:, None]
    return sign * beta**order * (ends - np.cos(phase) + sigma * np.sin(phase))


def _polynomials(count: int, order: int) -> list[Any]:
    """Return clamped polynomials whose strains are orthogonal, which keeps high degrees well conditioned."""
    return [Legendre.basis(degree, domain=[0, 1]).integ(order, lbnd=0) for degree in range(count)]


def _values(points: np.ndarray, shape: Callable[..., Any], index: int) -> np.ndarray:
    try:
        return np.array([float(shape(point)) for point in points])
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ParameterError(
            f"shapes[{index}] must take the fraction of the length and return one number: {error}"
        ) from error


def _series(shape: Callable[..., Any], index: int) -> Chebyshev:
    """Return a user's shape as a Chebyshev series, which gives its derivatives to rounding error."""
    name = f"shapes[{index}]"

    def values(points: np.ndarray) -> np.ndarray:
        found = _values(points, shape, index)
        if not np.isfinite(found).all() or not found.any():
            raise ParameterError(f"{name} must be finite between 0 and 1, and not zero throughout.")
        return found

    for degree in (32, 128, 512):
        series = Chebyshev.interpolate(values, degree, domain=[0, 1])
        size = np.abs(series.coef).max()
        if (tail := np.abs(series.coef[-8:]).max()) < 1e-13 * size:
            break
    if tail > 1e-8 * size:
        raise ParameterError(f"{name} is not smooth. A beam's shape needs a continuous curvature.")
    series = series.trim(max(4 * tail, 1e-14 * size) if tail < 1e-13 * size else 0)
    value, slope = series(0.0), series.deriv()(0.0)
    if abs(value) > 1e-6 * size or abs(slope) > 1e-4 * size:
        raise ParameterError(
            f"{name} must have no value and no slope at the root, but has {value:.3g} and {slope:.3g}."
        )
    return series


def _ritz(series: Sequence[Any], order: int, count: int) -> Modes:
    """Return the lowest modes in the span of some series, whose strain is a derivative of this order."""

    def basis(s: np.ndarray, derivative: int) -> np.ndarray:
        return np.array([shape.deriv(derivative)(s) for shape in series])

    points = max(shape.degree() for shape in series) + 3
    s, weights = gauss(points)
    strains, values = (basis(s, derivative) * np.sqrt(weights) for derivative in (order, 0))
    # Singular values in place of eigenvalues: nearly dependent shapes then lose half as many digits.
    scale = 1 / np.linalg.norm(strains, axis=1)
    mix, sizes, _ = np.linalg.svd(strains * scale[:, None], full_matrices=False)
    if len(sizes) < len(series) or sizes[-1] < 1e-9:
        raise ParameterError("shapes are not independent: one is a sum of the others. Leave it out.")
    unit_strain = (mix / sizes).T * scale
    mix, sizes, _ = np.linalg.svd(unit_strain @ values, full_matrices=False)
    modes = ((mix / sizes).T @ unit_strain)[:count]
    modes *= np.where(modes @ basis(np.ones(1), 0) < 0, -1.0, 1.0)
    return Modes(lambda s, derivative: modes @ basis(s, derivative), sizes[:count] ** -2.0, points)
