"""Tell rigid modes that were stored with round-off from soft elastic ones."""

import numpy as np

from ...core import warn
from ._coordinates import Coordinates, Sparse
from ._elements import skews

MISFIT = 1e-3  # how far imported matrices may be from those of a free body
CANCELLED = 1e-9  # of an energy to the sum of the sizes of its terms


def axial_vector(matrix: np.ndarray) -> np.ndarray:
    """Return v from the skew part [v]× of the matrices in the last two axes."""
    return ((matrix - matrix.swapaxes(-1, -2)) / 2)[..., [2, 0, 1], [1, 2, 0]]


def is_rigid_mass(matrix: np.ndarray) -> bool:
    """Tell whether a 6 x 6 matrix has the form of a rigid body's mass matrix."""
    mass, coupling = np.trace(matrix[:3, :3]) / 3, matrix[3:, :3]
    lever = np.sqrt(abs(mass * np.trace(matrix[3:, 3:])))
    return bool(
        np.abs(matrix[:3, :3] - mass * np.eye(3)).max() <= MISFIT * mass
        and np.abs(coupling - skews(axial_vector(coupling))).max() <= MISFIT * lever
    )


def move_as_a_body(shapes: np.ndarray, mass: Sparse, coordinates: Coordinates) -> bool:
    """Tell whether six mass-normalized shapes are rigid motions, seen from a grid or as a solid's."""
    grids = (indices for indices in coordinates.nodes.values() if len(indices) == 6)
    at_grid = shapes[sorted(next(grids, range(6)), key=lambda index: coordinates.component(index) or 0)]
    if np.linalg.matrix_rank(at_grid) == 6:
        rigid = np.linalg.inv(at_grid)
        if is_rigid_mass(rigid.T @ rigid):
            return True
    indices = range(len(shapes))
    axes = [coordinates.component(index) if coordinates.nodes else index % 3 for index in indices]
    slides = np.equal.outer(np.array(axes, dtype=float), range(3)).astype(float)
    whole = np.sum(slides * (mass @ slides), axis=0)
    spanned = np.sum((shapes.T @ (mass @ slides)) ** 2, axis=0)
    return bool(np.all(spanned > (1 - MISFIT**2) * whole))


def rigid_ceiling(squares: np.ndarray, *, may_be_unstable: bool = False) -> float:
    """Return the ω² up to which a free body's modes are rigid, given its seven lowest, or else 0."""
    stored = np.abs(squares[:6]).max()
    if len(squares) < 7 or not 0 < stored < MISFIT**2 * squares[6]:
        return 0.0
    ratio = np.sqrt(stored / squares[6])
    if (squares[0] < 0 and not may_be_unstable) or ratio < 1e-4:
        return 4 * stored
    highest = np.sqrt(stored)
    warn(
        f"The six lowest modes reach {highest / (2 * np.pi):.3g} Hz, {ratio:.1g} of the seventh, and stay "
        f"elastic. If they are rigid modes with round-off, pass rigid_below={2 * highest:.2g} (rad/s). "
        "If the structure is on soft springs, pass rigid_below=0."
    )
    return 0.0
