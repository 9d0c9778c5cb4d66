"""Quaternions (scalar first, Hamilton, body to inertial) and vector math. All of it traces.

The public functions also take histories, with time first, as a run gives them.
"""

from typing import TYPE_CHECKING

import numpy as np

from ._checks import Array, as_quaternion, as_real, as_unit_vector
from ._errors import ParameterError

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


def _parts(value: Array, size: int) -> np.ndarray:
    """Return a vector, or a history of them, with the components first."""
    array = as_quaternion(value) if hasattr(value, "as_quat") else np.asarray(value)
    if array.ndim not in (1, 2) or array.shape[-1] != size:
        what = "A quaternion" if size == 4 else "A vector"
        raise ParameterError(
            f"{what} must have shape ({size},), or (n, {size}) for a history; not {array.shape}."
        )
    return array.T


def cross(a: Array, b: Array) -> np.ndarray:
    """Return the cross product of two 3-vectors; much quicker than ``np.cross`` for one pair."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def skew(v: Array) -> np.ndarray:
    """Return the matrix for which ``skew(v) @ w`` is the cross product of v and w."""
    x, y, z = _parts(v, 3)
    zero = np.zeros(np.shape(x))[()]
    return np.array([[zero, z, -y], [-z, zero, x], [y, -x, zero]]).T


def quaternion_product(p: Array, q: Array) -> np.ndarray:
    """Return p ⊗ q: the attitude reached from p by the body-axes rotation q."""
    first, second = _parts(p, 4), _parts(q, 4)
    if len(lengths := {*first.shape[1:], *second.shape[1:]} - {1}) > 1:
        raise ParameterError(
            f"The histories have {min(lengths)} and {max(lengths)} rows. Give both at the same times."
        )
    (a, *u), (b, *v) = first, second
    vector = [a * v[i] + b * u[i] + turn for i, turn in enumerate(cross(u, v))]
    return np.array([a * b - (u[0] * v[0] + u[1] * v[1] + u[2] * v[2]), *vector]).T


def quaternion_conjugate(q: Array) -> np.ndarray:
    """Return the inverse of a unit quaternion."""
    w, x, y, z = _parts(q, 4)
    return np.array([w, -x, -y, -z]).T


def quaternion_rate(q: Array, rate: Array) -> np.ndarray:
    """Return dq/dt for an angular velocity in body axes."""
    x, y, z = _parts(rate, 3)
    return quaternion_product(q, np.array([0.0 * x, 0.5 * x, 0.5 * y, 0.5 * z]).T)


def quaternion_from_axis_angle(axis: Array, angle: Array) -> np.ndarray:
    """Return the rotation by an angle in radians about one axis of any non-zero length."""
    axis, half = np.asarray(axis), np.divide(angle, 2)
    direction = axis / np.linalg.norm(axis) if axis.dtype == object else as_unit_vector("axis", axis)
    return np.array([np.cos(half), *[np.sin(half) * part for part in direction]]).T


def rotation_matrix(q: Array) -> np.ndarray:
    """Return the matrix that takes body components to inertial ones. q need not have unit length."""
    w, x, y, z = _parts(q, 4)
    s = 2 / (w * w + x * x + y * y + z * z)
    columns = [
        [1 - s * (y * y + z * z), s * (x * y + w * z), s * (x * z - w * y)],
        [s * (x * y - w * z), 1 - s * (x * x + z * z), s * (y * z + w * x)],
        [s * (x * z + w * y), s * (y * z - w * x), 1 - s * (x * x + y * y)],
    ]
    return np.array(columns).T


def angle_between(p: Array, q: Array) -> Array:
    """Return the angle, 0 to π, of the rotation from one attitude to another."""
    w, x, y, z = _parts(quaternion_product(quaternion_conjugate(p), q), 4)
    return 2 * np.arctan2(np.sqrt(x * x + y * y + z * z), np.abs(w))


def rotation_vector(w: Array, x: Array, y: Array, z: Array) -> np.ndarray:
    """Return the axis times the angle of the shortest turn to an attitude, with the components first."""
    sine = np.sqrt(x * x + y * y + z * z + 1e-60)  # never zero, so that the slope at no turn is right
    scale = np.where(w < 0, -2.0, 2.0) * np.arctan2(sine, np.abs(w)) / sine
    return np.array([scale * x, scale * y, scale * z])


def as_rotation(q: Array) -> "Rotation":
    """Return a quaternion, or a history of them, as a SciPy ``Rotation`` from body axes to the world.

    Examples
    --------
    >>> as_rotation([1, 0, 0, 1]).as_euler("xyz", degrees=True).round(9)
    array([ 0.,  0., 90.])
    """
    from scipy.spatial.transform import Rotation

    parts = _parts(as_real("q", q), 4)
    if not parts.any(axis=0).all():
        raise ParameterError("q is zero. Give a unit quaternion such as [1, 0, 0, 0].")
    return Rotation.from_quat(np.roll(parts.T, -1, axis=-1))


def quaternion_from_matrix(matrix: np.ndarray) -> np.ndarray:
    """Return the quaternion of a numeric rotation matrix."""
    m, trace = matrix, np.trace(matrix)
    spin = np.array([m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]])
    outer = np.block(
        [[np.array([[1 + trace]]), spin[None]], [spin[:, None], m + m.T + (1 - trace) * np.eye(3)]]
    )
    row = outer[np.argmax(np.diag(outer))]  # outer is 4 q qᵀ; its largest row is the best conditioned
    return row / np.linalg.norm(row) * (-1 if row[0] < 0 else 1)


def stray_roll(axes: np.ndarray) -> float:
    """Return how far the shortest turn to an axis near -x has rolled from the half turn about z.

    Near -x the slightest tilt decides which way is shortest, so that roll is seldom meant.
    """
    return abs(np.arctan2(axes[2, 1], axes[2, 2])) if axes[0, 0] < -np.cos(np.radians(10)) else 0.0


def axes_along(axis: Array, up: Array = None) -> np.ndarray:
    """Return the rotation matrix whose x column lies along `axis`, and whose z column leans to `up`.

    Without `up` it is the shortest turn from x to the axis, and a half turn about z for the -x axis.
    """
    x = as_unit_vector("axis", axis)
    if up is None:
        across = np.hypot(x[1], x[2])
        if across < 1e-12:
            return np.eye(3) if x[0] > 0 else np.diag([-1.0, -1.0, 1.0])
        hinge = np.array([0.0, -x[2], x[1]]) / across
        return x[0] * np.eye(3) + across * skew(hinge) + (1 - x[0]) * np.outer(hinge, hinge)
    y = cross(as_unit_vector("up", up), x)
    if np.linalg.norm(y) < 1e-9:
        raise ParameterError("up is parallel to axis. Give a direction across the axis.")
    y /= np.linalg.norm(y)
    return np.column_stack([x, y, cross(x, y)])
