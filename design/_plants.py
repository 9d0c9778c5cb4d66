"""What the design methods share: reading a linear plant, and taking it apart pole by pole."""

from typing import Any, NamedTuple

import numpy as np

from ..core import Array, DesignError, ParameterError, as_integer, as_real
from ..solvers._analysis import _minimal
from ..solvers._analysis._minimal import Part, Separation

NEGLIGIBLE = 1e-9
"""A coupling this far below its scale is rounding error."""
_NEARBY = 1e-5  # poles as close as this count as one
_INEXACT = 1e-11  # the error that the entries of a plant may have, as from a solver for its modes


class Matrices(NamedTuple):
    """A continuous linear system."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray

    def at(self, s: complex) -> np.ndarray:
        """Return the transfer matrix at one complex frequency."""
        return self.C @ np.linalg.solve(s * np.eye(len(self.A)) - self.A, self.B) + self.D


def as_matrix(name: str, value: Any, rows: int | None = None, columns: int | None = None) -> np.ndarray:
    """Return a finite matrix, of the given size where one is given."""
    matrix = as_real(name, value)
    if matrix.ndim != 2 or rows not in (None, len(matrix)) or columns not in (None, matrix.shape[1]):
        size = " x ".join("any" if n is None else str(n) for n in (rows, columns))
        raise ParameterError(f"{name} must be a matrix ({size}), not an array of shape {matrix.shape}.")
    return matrix


def as_complex(name: str, value: Any, mend: str = "") -> np.ndarray:
    try:
        return np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be complex numbers.{mend}") from None


def as_symmetric(name: str, value: Any, size: int | None = None) -> np.ndarray:
    """Return a symmetric matrix, given in full or as its diagonal."""
    matrix = as_real(name, value)
    if matrix.ndim == 1:
        matrix = np.diag(matrix)
    size = size or len(np.atleast_1d(matrix))
    matrix = as_matrix(name, matrix, size, size)
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise ParameterError(f"{name} must be symmetric.")
    return matrix


def one_each(name: str, value: Any, count: int, of: str) -> np.ndarray:
    """Return `count` numbers, from as many or from one."""
    array = as_real(name, value)
    if array.shape not in ((), (count,)):
        raise ParameterError(f"{name} must be one number or one per {of} ({count}), not shape {array.shape}.")
    return np.broadcast_to(array, count).copy()


def as_indices(name: str, value: Any, count: int) -> list[int]:
    """Return distinct positions among `count` things."""
    items = np.atleast_1d(np.array(value, object)).tolist()
    indices = [as_integer(name, item) for item in items]
    in_range = all(0 <= index < count for index in indices)
    if (
        not in_range
        or len(set(indices)) < len(indices)
        or any(isinstance(item, bool | np.bool) for item in items)
    ):
        raise ParameterError(f"{name} must be distinct indices from 0 to {count - 1}, not {items}.")
    return indices


def matrices_of(name: str, system: Any) -> Matrices:
    """Return the matrices of a continuous python-control system, or of anything with A, B, C and D."""
    if getattr(system, "dt", None):
        raise DesignError(f"{name} is sampled, but this method is for continuous systems.")
    if hasattr(system, "num") and hasattr(system, "ninputs"):
        return _realized(name, system)
    if not all(hasattr(system, key) for key in "ABCD"):
        raise ParameterError(
            f"{name} must be a python-control system, not {type(system).__name__}. "
            "Get one from linearize(diagram, inputs, outputs) or control.ss(A, B, C, D)."
        )
    A, B, C, D = (np.atleast_2d(as_real(f"{name}.{key}", getattr(system, key))) for key in "ABCD")
    return Matrices(A, B, C, np.broadcast_to(D, (len(C), B.shape[1])))


def _realized(name: str, system: Any) -> Matrices:
    """Realize a transfer matrix entry by entry; python-control needs Slycot for more than one."""
    import control
    from scipy.linalg import block_diag

    entries = list(np.ndindex(system.noutputs, system.ninputs))
    if any(len(system.num[i][j]) > len(system.den[i][j]) for i, j in entries):
        raise DesignError(f"{name} has more zeros than poles, so it has no state-space form.")
    parts = [control.ss(system[i, j]) for i, j in entries]
    rows, columns = np.array(entries).T
    gather, spread = np.eye(system.noutputs)[:, rows], np.eye(system.ninputs)[columns]
    A, B, C, D = (block_diag(*(getattr(part, key) for part in parts)) for key in "ABCD")
    return Matrices(A, B @ spread, gather @ C, gather @ D @ spread)


def balanced(system: Matrices) -> tuple[Matrices, np.ndarray]:
    """Return the system in states ``x / scale`` of like size, so that tolerances ignore units."""
    from scipy.linalg import matrix_balance

    A, B, C, D = system
    n = len(A)
    if not n:
        return system, np.ones(0)
    # One extra node stands for all inputs and outputs; it ties together states that A leaves unrelated.
    drive, sight = np.abs(unit_columns(B)).sum(axis=1), np.abs(unit_columns(C.T)).sum(axis=1)
    speed = np.abs(np.linalg.eigvals(A)).max() or 1.0
    graph = np.block([[A, speed * drive[:, None]], [speed * sight, 0.0]])
    graph[np.abs(graph) < 1e-14 * np.abs(graph).max()] = 0  # or rounding error would be scaled up
    scale = matrix_balance(graph, permute=False, separate=True)[1][0][:n]
    return Matrices(A * scale / scale[:, None], B / scale[:, None], C * scale, D), scale


def unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with each non-zero column scaled to length 1."""
    lengths = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(lengths > 0, lengths, 1)


def pole_groups(A: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return real bases (left, right), with ``left @ right = I``, of each distinct pole or pair of A.

    Rank decisions made within one group do not suffer from the spread of the other poles.
    """
    return Separation(A, nearby=_NEARBY).bases() if len(A) else []


def reached(A: np.ndarray, B: np.ndarray, speed: Array, floor: Array) -> np.ndarray:
    """Return an orthonormal basis of what B reaches under A. Parts of B below `floor` do not count."""
    basis = np.zeros((len(A), 0))
    while B.size and basis.shape[1] < len(A):
        for _ in range(2):
            B = B - basis @ (basis.T @ B)
        directions, sizes, _ = np.linalg.svd(B, full_matrices=False)
        new = directions[:, sizes > floor]
        basis = np.hstack([basis, new])
        B, floor = A @ new, NEGLIGIBLE * speed
    return basis


def visible_parts(system: Matrices, period: float = 0.0) -> list[Part]:
    """Return one small system per distinct pole or pair that is both excited and seen. They add up."""
    return _minimal.visible_parts(*system[:3], period, _NEARBY, _INEXACT)


def minimal(system: Matrices) -> Matrices:
    """Return the system without the states that its transfer matrix does not show."""
    from scipy.linalg import block_diag

    A, B, C, D = system
    parts = [(A[:0, :0], B[:0], C[:, :0]), *(part[:3] for part in visible_parts(system))]
    As, Bs, Cs = zip(*parts, strict=True)
    return Matrices(block_diag(*As), np.vstack(Bs), np.hstack(Cs), D)


def listed(poles: Any) -> str:
    """Return poles as text for a message, each pair once."""
    shown = [
        f"{pole.real:.4g} ± {pole.imag:.4g}j" if pole.imag else f"{pole.real:.4g}"
        for pole in np.atleast_1d(poles)
        if pole.imag >= 0
    ]
    return ", ".join(shown[:6]) + (", ..." if len(shown) > 6 else "")
