"""Sparse symmetric factorization, and the lowest modes of a stiffness and a possibly singular mass."""

from functools import cached_property

import numpy as np

from ...core import DesignError, ParameterError
from ._coordinates import Sparse
from ._limits import LARGE, REDUCE_FIRST, factor_bytes, require_memory

_DENSE_SIZE = 400
_MOST_PARTS = 16
_PENALTY = 1e30  # Abaqus holds a coordinate by a stiffness of 1e36


def unit_diagonal(matrix: Sparse) -> tuple[Sparse, np.ndarray]:
    """Return ``S A S`` with ±1 or 0 on its diagonal, and S. This takes the units out of tolerances."""
    from scipy.sparse import diags_array

    size = np.abs(matrix.diagonal())
    scale = 1 / np.sqrt(np.where(size > 0, size, size.max(initial=0) or 1.0))
    return diags_array(scale) @ matrix @ diags_array(scale), scale


class Factors:
    """``L D Lᵀ`` of a sparse symmetric matrix. The signs of the pivots D are those of its eigenvalues."""

    def __init__(self, matrix: Sparse, *, slack: float = 0.0) -> None:
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        if matrix.shape[0] > LARGE:
            what = f"Factorizing a matrix of {matrix.shape[0]:,} coordinates"
            require_memory(what, factor_bytes(matrix), REDUCE_FIRST)
        scaled, self._scale = unit_diagonal(matrix)
        for extra in (0.0, 1e-15, 1e-13):  # SuperLU stops at a pivot that is exactly zero
            try:
                self._lu = splu(
                    (scaled + (slack + extra) * eye_array(len(self._scale))).tocsc(),
                    permc_spec="MMD_AT_PLUS_A",
                    diag_pivot_thresh=0.0,
                    options={"SymmetricMode": True},
                )
                break
            except RuntimeError:
                continue
            except MemoryError:
                raise ParameterError(f"The model's factors do not fit in memory. {REDUCE_FIRST}") from None

    @cached_property
    def pivots(self) -> np.ndarray:
        """D. To give it, SciPy keeps a second copy of the factors."""
        return self._lu.U.diagonal()[self._lu.perm_c]

    def solve(self, right: np.ndarray) -> np.ndarray:
        return (self._scale * self._lu.solve((self._scale * right.T).T).T).T

    @property
    def negatives(self) -> int:
        # Rows are exchanged only at a zero on the diagonal, which a definite matrix does not have.
        return max(int(np.sum(self.pivots < 0)), int(np.any(self._lu.perm_r != self._lu.perm_c)))

    def weakest(self, tolerance: float) -> int | None:
        """Return a coordinate at which the matrix is singular, if there is one."""
        size = np.abs(self.pivots)
        return int(np.argmin(size)) if size.min() < tolerance else None

    def softest(self, mass: Sparse) -> np.ndarray:
        """Return two columns near the softest motions: against the diagonal, and against the mass."""
        trials = np.random.default_rng(0).standard_normal((len(self._scale), 2)) * self._scale[:, None]
        for _ in range(3):
            trials = self.solve(np.column_stack([trials[:, 0] / self._scale**2, mass @ trials[:, 1]]))
            trials /= np.maximum(np.abs(trials).max(axis=0), np.finfo(float).tiny)
        return trials[:, trials.any(axis=0)]


def negative_coordinate(matrix: Sparse, slack: float) -> int | None:
    """Return a coordinate of a motion with negative energy, beyond `slack` on a unit diagonal, if any.

    A large matrix is not factorized. Conjugate gradients find all but the faintest such motions.
    """
    if matrix.shape[0] <= LARGE:
        factors = Factors(matrix, slack=slack)
        return int(np.argmin(factors.pivots)) if factors.negatives else None
    scaled = unit_diagonal(matrix)[0].tocsr()
    direction = residual = np.random.default_rng(0).standard_normal(matrix.shape[0])
    for _ in range(200):
        force, size = scaled @ direction + slack * direction, residual @ residual
        if size < 1e-20:
            break
        if direction @ force <= 0:
            return int(np.argmin(direction * force))
        residual = residual - size / (direction @ force) * force
        direction = residual + residual @ residual / size * direction
    return None


def typical_square(stiffness: Sparse, mass: Sparse) -> float:
    """Return a squared frequency from the upper part of the spectrum."""
    k, m = np.abs(stiffness.diagonal()), mass.diagonal()
    both = (k > 0) & (k < _PENALTY) & (m > 0)
    squares = np.sort(k[both] / m[both])
    if not len(squares):
        return 1.0
    typical = np.median(squares)
    # A model that was reduced to one grid has round-off for up to six of them, which must not count.
    for gap in np.flatnonzero(squares[1:7] > 1e6 * squares[:-1][:6]):
        typical = max(typical, min(np.median(squares[gap + 1 :]), 1e12 * squares[gap]))
    return float(typical)


def lowest_modes(
    stiffness: Sparse, mass: Sparse, count: int | None, precision: float, factors: Factors | None = None
) -> np.ndarray:
    """Return up to `count` mass-normalized modes as columns. Massless motions give none.

    Both paths solve ``M x = μ (K + σ M) x``, whose right side is definite even for a free structure
    with a singular mass, and whose largest μ, the most accurate, are the lowest modes. Give the
    `factors` of a K that is definite itself.
    """
    from scipy.sparse.csgraph import connected_components

    size = stiffness.shape[0]
    if count == 0 or not mass.count_nonzero():
        return np.zeros((size, 0))
    parts, labels = connected_components(abs(stiffness) + abs(mass), directed=False)
    # Solved apart, the two planes of a round beam do not mix.
    if 1 < parts <= _MOST_PARTS and (factors is None or size <= LARGE):
        found = []
        for part in range(parts):
            own = np.flatnonzero(labels == part)
            vectors = lowest_modes(stiffness[own][:, own], mass[own][:, own], count, precision)
            found.append(np.zeros((size, vectors.shape[1])))
            found[-1][own] = vectors
        vectors = np.hstack(found)
        return vectors[:, np.argsort(np.sum(vectors * (stiffness @ vectors), axis=0))[:count]]
    if count is None or size <= _DENSE_SIZE or 4 * count > size:
        return _dense_modes(stiffness, mass, precision)[:, :count]
    if factors is None:
        stiffness = stiffness + _shift_near_low_modes(stiffness, mass) * mass
        factors = Factors(stiffness)
    return _sparse_modes(stiffness, mass, count, factors)


def _definite_shift(stiffness: Sparse, mass: Sparse, fraction: float) -> tuple[float, Factors]:
    """Return a σ that makes ``K + σ M`` definite, and the factors of that matrix."""
    shift = fraction * typical_square(stiffness, mass)
    for _ in range(12):
        factors = Factors(stiffness + shift * mass)
        if not factors.negatives:
            return shift, factors
        shift *= 100
    raise ParameterError("The stiffness is negative in a motion that has no mass. Reduce the preload.")


def _shift_near_low_modes(stiffness: Sparse, mass: Sparse) -> float:
    """Return a σ small enough to part the low modes, yet not so small that rigid ones swamp them."""
    shift, factors = _definite_shift(stiffness, mass, 1e-10)
    trials = np.random.default_rng(0).standard_normal((mass.shape[0], 12))
    for _ in range(3):
        trials = np.linalg.qr(factors.solve(mass @ trials))[0]
    energy, inertia = (np.sum(trials * (matrix @ trials), axis=0) for matrix in (stiffness, mass))
    squares = energy[inertia > 0] / inertia[inertia > 0]
    return max(4 * shift, min(1e-2 * squares.max(initial=0), 1e6 * shift))


def _dense_modes(stiffness: Sparse, mass: Sparse, precision: float) -> np.ndarray:
    from scipy.linalg import eigh, eigvalsh

    inertias = eigvalsh(unit_diagonal(mass)[0].toarray())
    rank = np.sum(inertias > max(1e-13 * inertias[-1], 3 * precision, -10 * inertias[0]))
    shift = 4 * _definite_shift(stiffness, mass, 1e-4)[0]  # well clear of singular
    vectors = eigh(mass.toarray(), (stiffness + shift * mass).toarray())[1]
    return _normalized(vectors[:, ::-1][:, :rank], mass)


def _sparse_modes(stiffness: Sparse, mass: Sparse, count: int, factors: Factors) -> np.ndarray:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    size, random = mass.shape[0], np.random.default_rng(0)
    inverse = LinearOperator(mass.shape, matvec=factors.solve, dtype=float)
    ratios, vectors, momenta = np.zeros(0), np.zeros((size, 0)), np.zeros((size, 0))

    def search(number: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest modes that have not been found yet."""
        rest = LinearOperator(mass.shape, matvec=lambda x: mass @ x - momenta @ (x @ momenta), dtype=float)
        return eigsh(rest, number, stiffness, Minv=inverse, v0=random.standard_normal(size), tol=tolerance)

    for spare in (4, 8, 16, 32, 64, 128):
        try:
            more_ratios, more = search(min(count + spare, size - 2), 0)
            ratios, vectors = np.r_[ratios, more_ratios], np.hstack([vectors, more])
            order = np.argsort(-ratios)[: np.sum(ratios > 1e-14 * ratios.max())]
            ratios, vectors = ratios[order], vectors[:, order]
            momenta = mass @ vectors / np.sqrt(ratios)
            # Lanczos can miss one of several equal modes. A search from another start then finds it.
            if len(ratios) < count or search(1, 1e-3)[0][0] <= 1.001 * ratios[count - 1]:
                return _normalized(vectors[:, :count], mass)
        except ArpackError:
            continue
    raise DesignError(f"The search for the lowest {count} modes did not converge. Ask for more of them.")


def _normalized(vectors: np.ndarray, mass: Sparse) -> np.ndarray:
    """Make the columns mass-orthonormal in order, so that the accurate low modes clean the high ones."""
    from scipy.linalg import cholesky, solve_triangular

    inertias = np.sum(vectors * (mass @ vectors), axis=0)
    vectors = vectors[:, inertias > 0] / np.sqrt(inertias[inertias > 0])
    return solve_triangular(cholesky(vectors.T @ (mass @ vectors), lower=True), vectors.T, lower=True).T
