"""Eigenvalues with the size of their rounding errors, which tells an undamped pole from an unstable one."""

import numpy as np

_SAFETY = 30.0


class Spectrum:
    """The `roots` of a matrix, the `errors` that they may have, and its balanced eigenvectors."""

    roots: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def __init__(self, A: np.ndarray, period: float) -> None:
        from scipy.linalg import eig, matrix_balance

        self.period = period
        self.balanced = matrix_balance(A, permute=False)[0] if len(A) else A
        self.roots, self.left, self.right = eig(self.balanced, left=True) if len(A) else (np.zeros(0), A, A)
        self.roots = self.roots.astype(complex)
        rounding = np.finfo(float).eps
        overlap = np.abs(np.sum(self.left.conj() * self.right, axis=0))
        # A double pole moves by the square root of a disturbance, where the first-order bound is infinite.
        size = np.abs(self.balanced).sum(axis=0).max(initial=0)
        self.errors = size * np.minimum(
            _SAFETY * rounding / np.maximum(overlap, rounding), 2 * np.sqrt(rounding)
        )

    @property
    def excess(self) -> np.ndarray:
        """How far each root is beyond doubt on the unstable side."""
        return (np.abs(self.roots) - 1 if self.period else self.roots.real) - self.errors

    def groups(self) -> list[np.ndarray]:
        """Return the positions of the roots, with those together that cannot be told apart."""
        from scipy.sparse.csgraph import connected_components

        reach = self.errors + 1e-10 * np.abs(self.roots)
        near = np.abs(self.roots[:, None] - self.roots) <= 2 * np.minimum(reach[:, None], reach)
        count, labels = connected_components(near, directed=False)
        return [np.flatnonzero(labels == label) for label in range(count)]

    def projector_diagonal(self, members: np.ndarray) -> np.ndarray:
        """Return the diagonal of the projector onto some roots, also where they lack eigenvectors."""
        from scipy.linalg import schur

        def chosen(root: complex) -> bool:
            return np.argmin(np.abs(self.roots - root)) in members

        _, right, count = schur(self.balanced, output="complex", sort=chosen)
        left = schur(self.balanced.T, output="complex", sort=chosen)[1][:, :count].T
        return np.sum(right[:, :count] * (np.linalg.pinv(left @ right[:, :count]) @ left).T, axis=1)


def continuous(roots: np.ndarray, period: float) -> np.ndarray:
    """Return the continuous poles that match a discrete system's. One that is gone in a step is -inf."""
    if not period:
        return roots
    with np.errstate(divide="ignore"):
        return np.log(np.abs(roots)) / period + 1j * (np.angle(roots) / period)
