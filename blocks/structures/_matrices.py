"""Checks that turn a user's mass, stiffness, damping and gyroscopic matrices into clean sparse ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import ParameterError, as_real
from ._coordinates import Coordinates, Sparse
from ._eigen import negative_coordinate
from ._limits import require_size

_ROUNDING = 1e-5  # on a matrix scaled to a unit diagonal; files hold as few as six digits


def checked_matrices(
    given: Mapping[str, Any], names: Sequence[str] | None
) -> tuple[Coordinates, dict[str, Sparse], float]:
    """Return the coordinates, whole sparse matrices of one size by role, and their precision.

    Absent matrices are zero.
    """
    from scipy.sparse import csr_array

    required = ("mass", "stiffness")
    square = {
        role: as_square(role, value) for role, value in given.items() if value is not None or role in required
    }
    size = max(square[role].shape[0] for role in required)
    if not size:
        raise ParameterError("mass and stiffness are empty.")
    coordinates = Coordinates.of_size(names, size)
    matrices = {role: csr_array((size, size)) for role in given}
    for role, matrix in square.items():
        if matrix.shape[0] != size and is_placeholder(matrix):
            if role in required:
                raise ParameterError(f"{role} is a placeholder with nothing in it. Choose another matrix.")
            continue
        if matrix.shape[0] != size:
            sizes = ", ".join(f"{key} is {m.shape[0]} x {m.shape[0]}" for key, m in square.items())
            raise ParameterError(f"The sizes do not match: {sizes}. Give matrices on the same coordinates.")
        matrices[role] = completed(role, matrix, skew=role == "gyroscopic")
    require_semidefinite("mass", matrices["mass"], coordinates.names)
    # The mean of two triangles has more digits than were stored.
    return coordinates, matrices, max(precision_of(square[role]) for role in required)


def as_square(name: str, value: Any) -> Sparse:
    """Return a real, finite, square sparse matrix. A vector is taken as its diagonal."""
    from scipy import sparse

    if sparse.issparse(value):
        require_size(max(value.shape), value.nnz)
        matrix = sparse.csr_array(value.reshape(-1, 1) if value.ndim == 1 else value, copy=True)
        matrix.data = _real(name, matrix.data)
    else:
        array = np.atleast_2d(_real(name, value))
        if array.ndim > 2:
            raise ParameterError(f"{name} must be a matrix, not an array of shape {array.shape}.")
        matrix = sparse.csr_array(array)
    if min(matrix.shape) == 1:
        matrix = sparse.diags_array(matrix.toarray().ravel()).tocsr()
    if matrix.shape[0] != matrix.shape[1]:
        raise ParameterError(f"{name} must be square, not {matrix.shape[0]} x {matrix.shape[1]}.")
    matrix.eliminate_zeros()
    return matrix


def _real(name: str, value: Any) -> np.ndarray:
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        if value.imag.any():
            raise ParameterError(f"{name} is complex. Give its real part, and any loss as damping.")
        value = value.real
    return as_real(name, value)


def is_placeholder(matrix: Sparse) -> bool:
    """Tell whether this is the empty or 1 x 1 zero matrix that programs write for one that is absent."""
    return matrix.shape[0] <= 1 and not matrix.nnz


def completed(name: str, matrix: Sparse, *, skew: bool = False) -> Sparse:
    """Return the whole symmetric or skew matrix, of which one triangle may have been stored."""
    from scipy import sparse

    sign = -1 if skew else 1
    upper, lower = sparse.triu(matrix, 1), sparse.tril(matrix, -1)
    if not upper.nnz or not lower.nnz:
        matrix = matrix + sign * (upper + lower).T
    misfit = (matrix - sign * matrix.T).tocoo()
    size = np.sqrt(abs(matrix).max(axis=1).toarray().ravel() if skew else np.abs(matrix.diagonal()))
    allowed = _ROUNDING * size[misfit.row] * size[misfit.col] + 1e-12 * abs(matrix).max()
    if np.any(np.abs(misfit.data) > allowed):
        worst = np.argmax(np.abs(misfit.data) / allowed)
        i, j = misfit.row[worst], misfit.col[worst]
        raise ParameterError(
            f"{name} is not {'skew-' * skew}symmetric: [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is "
            f"{matrix[j, i]:g}. Give a {'skew-' * skew}symmetric matrix, or one triangle of it."
        )
    return ((matrix + sign * matrix.T) / 2).tocsr()


def require_semidefinite(name: str, matrix: Sparse, names: list[str], mend: str = "") -> None:
    """Refuse a matrix with an eigenvalue that is more negative than rounding explains."""
    from scipy.sparse import diags_array

    # A diagonal entry that should be zero holds round-off of either sign.
    floor = diags_array(np.full(len(names), 1e-13 * abs(matrix).max()))
    culprit = negative_coordinate(matrix + floor, _ROUNDING) if matrix.nnz else None
    if culprit is not None:
        raise ParameterError(
            f"{name} is indefinite: some motion of coordinate {names[culprit]} has "
            f"negative energy. Check its signs, and that it is the right matrix.{mend}"
        )


def precision_of(matrix: Sparse) -> float:
    """Return the relative error of the entries, judged from the digits that they were stored with."""
    values = np.unique(np.abs(matrix.data))
    values = values[:: 1 + len(values) // 500]
    if len(values) >= 8:
        digits = np.array([len(np.format_float_scientific(v).partition("e")[0]) - 1 for v in values])
        # Rounded numbers nearly all fill their field. Typed ones, which are exact, do not.
        if 6 <= digits.max() <= 12 and np.median(digits) >= digits.max() - 1:
            return 5 * 10.0 ** -int(digits.max())
        if np.median(digits) > 12 and values.max() < 1e38 and np.all(values.astype(np.float32) == values):
            return 6e-8
    return 1e-12


def as_coefficients(name: str, value: Any, size: int) -> np.ndarray:
    """Return a small dense semidefinite matrix, given whole, as its diagonal or as one number."""
    array = as_real(name, value)
    if array.shape not in ((), (size,), (size, size)):
        forms = "one number" if size == 1 else f"{size} values or a {size} x {size} matrix"
        raise ParameterError(f"{name} must be {forms}, not shape {array.shape}.")
    matrix = array if array.ndim == 2 else array * np.eye(size)
    slack = 1e-9 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise ParameterError(f"{name} must be symmetric and not negative, but is {array.tolist()}.")
    return (matrix + matrix.T) / 2


def as_spring_matrix(name: str, value: Any, nodes: bool) -> np.ndarray:
    """Return a spring's or damper's coefficients: 6 x 6 between nodes, else 1 x 1."""
    array = as_real(name, value)
    if nodes and not array.ndim:
        raise ParameterError(f"{name} needs three values (translation alone), six, or a 6 x 6 matrix.")
    if nodes and array.shape == (3,):
        array = np.r_[array, 0, 0, 0]
    return as_coefficients(name, array, 6 if nodes else 1)
