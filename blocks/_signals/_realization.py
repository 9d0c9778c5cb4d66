"""State-space form of a matrix of transfer functions.

A pole that several entries share must appear only as often as it has to: a spare copy of an unstable
one is beyond the reach of feedback, and grows from rounding errors. The entries are split into partial
fractions over groups of nearby poles, and each group is reduced on its own. That keeps the rank
decisions small and well scaled, however far apart the modes of a structure lie.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ._conditioning import rounding_effect

_NEARBY = 0.02  # relative distance within which poles form a group; rounding splits a repeated pole
_ACCURACY = 1e-8  # of each entry's response near each group, for a reduction to be kept


class _Part(NamedTuple):
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray

    def __call__(self, s: complex) -> np.ndarray:
        return self.C @ np.linalg.solve(s * np.eye(len(self.A)) - self.A, self.B)


class _Entries:
    """The strictly proper entries, as functions of the distance s from an origin."""

    def __init__(self, fractions: Sequence[Sequence[tuple[np.ndarray, np.ndarray]]], origin: float) -> None:
        self.origin, self.accuracy = origin, _ACCURACY
        self.D = np.zeros((len(fractions), len(fractions[0])))
        self.numerators, self.poles, self.errors = {}, {}, {}
        for i, j in np.ndindex(self.D.shape):
            b, a = fractions[i][j]
            b, a = np.pad(b, (len(a) - len(b), 0)) / a[0], a / a[0]
            self.D[i, j] = b[0]
            if origin:  # a reduction need not be truer than the coefficients
                self.accuracy = max(self.accuracy, 10 * rounding_effect(a))
            if (rest := b - b[0] * a).any():
                roots = np.roots(a)
                self.numerators[i, j], self.poles[i, j] = rest, roots - origin
                self.errors[i, j] = _root_errors(a, roots)

    def __call__(self, s: complex) -> np.ndarray:
        values = np.zeros(self.D.shape, complex)
        for at, poles in self.poles.items():
            values[at] = np.polyval(self.numerators[at], s + self.origin) / np.prod(s - poles)
        return values

    def part(self, at: tuple[int, int], chosen: np.ndarray, size: float) -> _Part:
        """Return one entry's partial fraction over the chosen poles, which are of about this size."""
        poles, eye = self.poles[at], np.eye(chosen.sum())
        A = size * np.eye(len(eye), k=1)
        A[:, 0] = -size * np.poly(poles[chosen] / size).real[1:]
        unit = eye[-1] / size ** (len(eye) - 1)  # gives 1 / Π (s − chosen pole)
        column = np.zeros(len(eye), complex)
        for coefficient in self.numerators[at]:
            column = A @ column + self.origin * column + coefficient * unit
        for pole in poles[~chosen]:
            column = np.linalg.solve(A - pole * eye, column)
        B, C = np.zeros((len(eye), self.D.shape[1])), np.zeros((self.D.shape[0], len(eye)))
        B[:, at[1]], C[at[0], 0] = column.real, 1.0
        return _Part(A, B, C)


def _root_errors(polynomial: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Return how far rounding may have moved each root. A repeated one is spread on a ring."""
    apart = np.abs(roots - roots[:, None]) + np.diag(np.full(len(roots), np.inf))
    slopes = np.prod(np.where(np.isinf(apart), 1, apart), axis=1)
    noise = 100 * np.finfo(float).eps * np.polyval(np.abs(polynomial), np.abs(roots))
    return np.minimum(noise / np.maximum(slopes, 1e-200), 2 * apart.min(axis=1))


def minimal_realization(
    fractions: Sequence[Sequence[tuple[np.ndarray, np.ndarray]]], *, sampled: bool
) -> tuple[np.ndarray, ...]:
    """Return A, B, C and D for rows of proper (numerator, denominator) pairs.

    Where the coefficients are too inexact to tell that two poles are one, both stay.
    """
    entries = _Entries(fractions, origin=float(sampled))  # sampled poles crowd round z = 1
    for zero in (1e-6, 1e-4, 1e-2):
        groups = list(_groups(entries, zero))
        whole = _joined([part for part, _ in groups], entries)
        if all(_agree(whole(s), entries(s), entries(s), 10 * entries.accuracy) for _, s in groups):
            break
    else:
        everything = {at: np.ones(len(poles), bool) for at, poles in entries.poles.items()}
        whole = _joined([entries.part(at, chosen, 1.0) for at, chosen in everything.items()], entries)
    return whole.A + entries.origin * np.eye(len(whole.A)), whole.B, whole.C, entries.D


def _groups(entries: _Entries, zero: float) -> Iterator[tuple[_Part, complex]]:
    """Yield each group's reduced part, and a point near it. `zero` is what rounding may make of 0."""
    from scipy.sparse.csgraph import connected_components

    if not entries.poles:
        return
    places = np.concatenate(
        [np.where(abs(p) < zero * abs(p).max(), 0, p.real + 1j * abs(p.imag)) for p in entries.poles.values()]
    )
    reach = np.maximum(_NEARBY * abs(places), np.concatenate(list(entries.errors.values())))
    count, labels = connected_components(abs(places - places[:, None]) <= reach)
    labels_by_entry = np.split(labels, np.cumsum([len(poles) for poles in entries.poles.values()])[:-1])
    for label in range(count):
        center = places[labels == label].mean()
        size = abs(center) or min(abs(places[places != 0]), default=1.0)
        # Close to a pole that is repeated often, the response itself is mostly rounding error.
        repeats = max((own == label).sum() for own in labels_by_entry) / (1 + (center.imag > size / 4))
        near = center + size * (0.031 + 0.017j) * max(1, 80 * 1e-4 ** (1 / repeats) * (repeats > 2))
        response, parts = entries(near), []
        for at, own in zip(entries.poles, labels_by_entry, strict=True):
            if label in own:
                part = entries.part(at, own == label, size)
                if abs(part(near)[at]) > 1e-3 * _ACCURACY * abs(response[at]):  # else a zero cancels it
                    parts.append(part)
        yield _reduced(_joined(parts, entries), near, response, entries.accuracy), near


def _joined(parts: list[_Part], entries: _Entries) -> _Part:
    from scipy.linalg import block_diag

    outputs, inputs = entries.D.shape
    A, B, C = zip(_Part(np.zeros((0, 0)), np.zeros((0, inputs)), np.zeros((outputs, 0))), *parts, strict=True)
    return _Part(block_diag(*A), np.vstack(B), np.hstack(C))


def _reduced(part: _Part, near: complex, response: np.ndarray, accuracy: float) -> _Part:
    for tolerance in accuracy * np.array([1e2, 1, 1e-2, 1e-4]):
        A, B, C = _reachable(part, tolerance)
        A, C, B = (matrix.T for matrix in _reachable(_Part(A.T, C.T, B.T), tolerance))
        if len(A) < len(part.A) and _agree(_Part(A, B, C)(near), part(near), response, accuracy):
            return _Part(A, B, C)
    return part


def _reachable(part: _Part, tolerance: float) -> _Part:
    """Project on an orthonormal basis of B, A B, A² B, ..."""
    A, B, C = part
    basis = np.zeros((len(A), 0))
    lengths = np.linalg.norm(B, axis=0)
    fresh = B[:, lengths > 0] / lengths[lengths > 0]
    while fresh.size and basis.shape[1] < len(A):
        for _ in range(2):  # one pass leaves rounding errors along the basis
            fresh = fresh - basis @ (basis.T @ fresh)
        directions, strengths, _ = np.linalg.svd(fresh, full_matrices=False)
        directions = directions[:, strengths > tolerance]
        basis = np.hstack([basis, directions])
        fresh = A @ directions / (np.linalg.norm(A) or 1.0)
    return _Part(basis.T @ A @ basis, basis.T @ B, C @ basis)


def _agree(first: np.ndarray, second: np.ndarray, response: np.ndarray, accuracy: float) -> bool:
    scale = np.where(response == 0, 1e-4 * abs(response).max(), abs(response))
    return bool(np.all(abs(first - second) <= accuracy * scale))
