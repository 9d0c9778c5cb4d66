"""Diagonalize a Jacobian for the exponential method."""

from typing import NamedTuple

import numpy as np

from .._native._codes import LANES, VECTORS
from .._native._workspace import aligned, panels

_WORST_CONDITION = 1e7


class ModalBasis(NamedTuple):
    """The Jacobian is nearly ``shapes @ poles @ inverse``. The real parts of all modes come first.

    A complex pair is one mode. Slow modes that have no eigenvectors, as a rigid body's, have the pole 0.
    """

    poles: np.ndarray
    shapes: np.ndarray
    inverse: np.ndarray

    def tables(self) -> np.ndarray:
        """Return the workspace's `tables`."""
        size = 2 * len(self.poles)
        parts = np.concatenate([panels(self.shapes), panels(self.inverse)])
        tables = aligned(VECTORS * size + len(parts))
        tables[:size], tables[VECTORS * size :] = np.r_[self.poles.real, self.poles.imag], parts
        return tables


def modal_basis(jacobian: np.ndarray, horizon: float) -> ModalBasis:
    """Return the modes that move within the horizon, completed to a basis."""
    from scipy import linalg

    n = len(jacobian)
    with np.errstate(all="ignore"):
        balanced, (scales, _) = linalg.matrix_balance(jacobian, permute=False, separate=True)
    poles, basis, inverse = np.zeros(n, complex), np.eye(n), np.eye(n)
    # Equal lags in a row share one eigenvector. Detuned, each has one, and the iteration mends the rest.
    for detuning in (0.0, 1e-5, 1e-3, 3e-2):
        spread = 1 + detuning * (np.arange(n) * 0.618 % 1 - 0.5)
        found, vectors = _fast_and_slow(balanced * spread, horizon)
        with np.errstate(all="ignore"):
            if np.linalg.slogdet(vectors)[0]:
                back = np.linalg.inv(vectors)
                if np.abs(back).max() < _WORST_CONDITION:
                    poles, basis, inverse = found, vectors, back
                    break
    modes = -(-len(poles) // LANES) * LANES
    places = np.r_[np.arange(len(poles)), modes + np.flatnonzero(poles.imag)]
    result = ModalBasis(
        np.pad(poles, (0, modes - len(poles))), np.zeros((n, 2 * modes)), np.zeros((2 * modes, n))
    )
    result.shapes[:, places], result.inverse[places] = scales[:, None] * basis, inverse / scales
    return result


def _fast_and_slow(matrix: np.ndarray, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a pole for each mode, and as columns the modes' real parts, then the imaginary ones."""
    from scipy import linalg

    poles, left, right = linalg.eig(matrix, left=True)
    speeds = np.abs(poles)
    shaky = (
        (np.abs(np.sum(left.conj() * right, axis=0)) < 1e-4)
        & (speeds < 1e-3 * speeds.max())
        & (speeds * horizon < 100)
    )
    fast = (speeds > max(0.01 / horizon, 2 * speeds[shaky].max(initial=0))) & (poles.imag >= 0)
    pairs = fast & (poles.imag > 0)
    seen = np.hstack([left[:, fast].real, left[:, pairs].imag])
    slow = np.linalg.qr(seen, mode="complete")[0][:, seen.shape[1] :]
    vectors = np.hstack([right[:, fast].real, slow, -right[:, pairs].imag])
    return np.r_[poles[fast], np.zeros(slow.shape[1])], vectors
