"""State-space form of a matrix of transfer functions."""

from collections.abc import Sequence

import numpy as np

Matrices = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
Fraction = tuple[np.ndarray, np.ndarray]


def minimal_realization(fractions: Sequence[Sequence[Fraction]]) -> Matrices:
    """Return A, B, C and D for rows of proper (numerator, denominator) pairs.

    A pole that several entries share must appear only as often as it has to: a spare copy of an
    unstable one is beyond the reach of feedback, and grows from rounding errors. A reduction is kept
    only if every entry keeps its frequency response.
    """
    full = _entry_by_entry(fractions)
    A, B, C, D = full
    for tolerance in (1e-8, 1e-10, 1e-12, 1e-14):
        a, b, c = _reachable_part(A, B, C, tolerance)
        a, c, b = (matrix.T for matrix in _reachable_part(a.T, c.T, b.T, tolerance))
        if len(a) == len(A):
            break
        if _same_response(full, (a, b, c, D)):
            return a, b, c, D
    return full


def _entry_by_entry(fractions: Sequence[Sequence[Fraction]]) -> Matrices:
    from scipy.linalg import companion, matrix_balance

    order = sum(
        len(denominator) - 1 for row in fractions for numerator, denominator in row if numerator.any()
    )
    outputs, inputs = len(fractions), len(fractions[0])
    A, B = np.zeros((order, order)), np.zeros((order, inputs))
    C, D = np.zeros((outputs, order)), np.zeros((outputs, inputs))
    first = 0
    for i, j in np.ndindex(D.shape):
        numerator, denominator = fractions[i][j]
        a = denominator / denominator[0]
        b = np.pad(numerator, (len(a) - len(numerator), 0)) / denominator[0]
        D[i, j] = b[0]
        if len(a) > 1 and b.any():
            own = slice(first, first + len(a) - 1)
            A[own, own], (scale, _) = matrix_balance(companion(a).T, permute=False, separate=True)
            scale = scale / scale[0]  # the first state stays in the units of the output
            B[own, j], C[i, first] = (b[1:] - b[0] * a[1:]) / scale, 1.0
            first = own.stop
    return A, B, C, D


def _reachable_part(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Project on an orthonormal basis of B, A B, A² B, ..."""
    basis = np.zeros((len(A), 0))
    lengths = np.linalg.norm(B, axis=0)
    fresh = B[:, lengths > 0] / lengths[lengths > 0]
    size = np.linalg.norm(A) or 1.0
    while fresh.size and basis.shape[1] < len(A):
        for _ in range(2):  # one pass leaves rounding errors along the basis
            fresh = fresh - basis @ (basis.T @ fresh)
        directions, strengths, _ = np.linalg.svd(fresh, full_matrices=False)
        directions = directions[:, strengths > tolerance]
        basis = np.hstack([basis, directions])
        fresh = A @ directions / size
    return basis.T @ A @ basis, basis.T @ B, C @ basis


def _same_response(full: Matrices, reduced: Matrices) -> bool:
    """Compare near each pole, where a lost mode would show most."""
    poles = np.linalg.eigvals(full[0])
    sizes = np.abs(poles)
    radii = np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max() or 1.0)
    for s in poles + radii * (0.031 + 0.017j):
        exact, near = (C @ np.linalg.solve(s * np.eye(len(A)) - A, B) for A, B, C, _ in (full, reduced))
        allowed = np.where(exact == 0, 1e-12 * np.abs(exact).max(), 1e-8 * np.abs(exact))
        if np.any(np.abs(near - exact) > allowed):
            return False
    return True
